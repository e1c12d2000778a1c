//! `ira-rs completions` and `ira-rs man`.

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use super::Exit;
use super::output::print;
use crate::domains::registry;

pub fn completions(command: Command, shell: Shell) -> Result<Exit, String> {
    // The parser takes more than the listed domains, so it cannot offer them itself.
    let offer = |command: Command| {
        command.mut_args(|argument| match argument.get_long() {
            Some("domain" | "domains") => {
                argument.value_parser(Vec::from_iter(registry::entries().iter().map(|entry| entry.name)))
            }
            _ => argument,
        })
    };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut offer(command).mut_subcommands(offer), "ira-rs", &mut script);
    print(&script).map(|()| Exit::Clean)
}

/// One page, with a section for the options of each subcommand.
pub fn page(command: Command) -> Result<Exit, String> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let render = || {
        let (main, mut page) = (Man::new(command.clone()), Vec::new());
        for part in [
            Man::render_title,
            Man::render_name_section,
            Man::render_synopsis_section,
            Man::render_description_section,
            Man::render_options_section,
        ] {
            part(&main, &mut page)?;
        }
        for subcommand in command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
            let (own, mut section) = (Man::new(subcommand.clone()), Vec::new());
            for part in
                [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section]
            {
                part(&own, &mut section)?;
            }
            let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
            page.extend(
                format!(".SH \"IRA-RS {}\"\n{section}", subcommand.get_name().to_uppercase()).bytes(),
            );
        }
        page.extend(format!(".SH NOTES\n.nf\n{}\n.fi\n", super::AFTER_HELP.replace('-', "\\-")).bytes());
        Ok::<_, std::io::Error>(page)
    };
    print(&render().map_err(|error| error.to_string())?).map(|()| Exit::Clean)
}
