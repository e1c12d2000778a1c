// run: --domain auto --entry main
// An allocation that fails runs the program's handler.
namespace std {
using new_handler = void (*)();
new_handler set_new_handler(new_handler) noexcept;
} // namespace std
static int reserve = 1;

static void release() {
  reserve = 0;
  std::set_new_handler(nullptr);
}

int main() {
  std::set_new_handler(release);
  reserve = 1;
  char *volatile block = new char[64];
  int share = 100 / reserve; // alarm div-zero
  delete[] block;
  return share;
}
