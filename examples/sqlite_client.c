/* Fills a table and sums it. Analyse it with SQLite's source, or with corpus/O0/sqlite.bc:
   ira-rs --entry main examples/sqlite_client.c corpus/O0/sqlite.bc */
typedef struct sqlite3 sqlite3;

int sqlite3_open(const char *file, sqlite3 **database);
int sqlite3_exec(sqlite3 *database, const char *sql, int (*on_row)(void *, int, char **, char **), void *context,
                 char **error);
int sqlite3_close(sqlite3 *database);

static int count_row(void *rows, int columns, char **values, char **names) {
  ++*(int *)rows;
  return 0;
}

int main(void) {
  sqlite3 *database;
  int rows = 0;
  if (sqlite3_open(":memory:", &database) != 0) return 1;
  sqlite3_exec(database, "create table t(n); insert into t values (1), (2); select sum(n) from t", count_row, &rows, 0);
  sqlite3_close(database);
  return rows != 1;
}
