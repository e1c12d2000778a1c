// run: --checks null,bounds
// Each call of a recursive function passes no null, however many chains of calls there are.
struct node {
  int key;
  struct node *left, *right;
};

static void clear(struct node *tree) {
  tree->key = 0; // proved null
  if (tree->left) clear(tree->left);
  if (tree->right) clear(tree->right);
}

void clear_all(struct node *tree) {
  if (tree) clear(tree);
}

void clear_pair(int key) {
  struct node leaf = {key, 0, 0}, root = {key, &leaf, 0};
  clear_all(&root);
}
