// Copies standard input to a file, but only once every buffer on the way has had time to fill.
#include <fcntl.h>
#include <unistd.h>

int main(int argc, char** argv) {
    char block[1000];
    const int to = argc == 2 ? open(argv[1], O_WRONLY | O_CREAT, 0600) : -1;
    usleep(300000);
    ssize_t size = 0;
    while ((size = read(0, block, sizeof block)) > 0) {
        if (write(to, block, size) != size) return 1;
    }
    return size != 0;
}
