// Succeeds.
int main() { return 0; }
