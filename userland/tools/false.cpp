// Fails.
int main() { return 1; }
