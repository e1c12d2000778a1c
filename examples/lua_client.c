/* Runs a Lua script. Analyse it with Lua's sources, or with corpus/O0/lua.bc:
   ira-rs --entry main examples/lua_client.c corpus/O0/lua.bc */
typedef struct lua_State lua_State;

lua_State *luaL_newstate(void);
void luaL_openlibs(lua_State *state);
int luaL_loadfilex(lua_State *state, const char *file, const char *mode);
int lua_pcallk(lua_State *state, int arguments, int results, int handler, long context, void *continuation);
void lua_close(lua_State *state);

int main(int argc, char **argv) {
  lua_State *state = argc == 2 ? luaL_newstate() : 0;
  if (!state) return 2;
  luaL_openlibs(state);
  int has_failed = luaL_loadfilex(state, argv[1], 0) || lua_pcallk(state, 0, 0, 0, 0, 0);
  lua_close(state);
  return has_failed;
}
