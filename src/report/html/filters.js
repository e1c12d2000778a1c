const filters = document.getElementById("filters");
if (filters) {
  const rules = document.head.appendChild(document.createElement("style"));
  const sections = [...document.querySelectorAll("details[data-tags]")].map((element) => ({
    element,
    name: element.querySelector(".name").textContent.toLowerCase(),
    tags: element.dataset.tags.split(" ").map((tag) => tag.split(":")),
  }));
  const apply = () => {
    const off = [...filters.querySelectorAll("[type=checkbox]:not(:checked)")].map((box) => box.value);
    const kind = filters.querySelector("select")?.value;
    const text = filters.querySelector("[type=search]").value.trim().toLowerCase();
    const isWanted = ([choice, own]) => !off.includes(choice) && (!kind || own === kind);
    let shown = 0;
    for (const { element, name, tags } of sections) {
      element.hidden = !(name.includes(text) && tags.some(isWanted));
      shown += !element.hidden;
    }
    const hidden = off.flatMap((choice) => [`.note.${choice}`, `.code .${choice}`]);
    if (kind) hidden.push(`.note:not(.loop, .${kind})`);
    rules.textContent = hidden.length ? `${hidden.join()} { display: none; }` : "";
    filters.querySelector("output").value = `${shown} of ${sections.length} functions`;
  };
  filters.addEventListener("input", apply);
  apply();
}
