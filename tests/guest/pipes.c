// Pipes, named pipes, poll and select, and the simple devices. Every case passes on Linux too.
#include "probe.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <time.h>

static char block[1 << 17];

static int events_of(int fd) {
    struct pollfd entry = {fd, POLLIN | POLLOUT, 0};
    CHECK(poll(&entry, 1, 0) >= 0);
    return entry.revents;
}

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void do_nothing(int number) { (void)number; }

CASE(a_pipe_holds_64_kib) {
    int p[2];
    int waiting = 0;
    CHECK(pipe2(p, O_NONBLOCK) == 0);
    FAILS(read(p[0], block, 1), EAGAIN);
    CHECK(write(p[1], block, sizeof block) == 65536);
    FAILS(write(p[1], block, 1), EAGAIN);
    CHECK(ioctl(p[0], FIONREAD, &waiting) == 0 && waiting == 65536);
    CHECK(events_of(p[1]) == 0);
    CHECK(read(p[0], block, sizeof block) == 65536);
    FAILS(lseek(p[0], 0, SEEK_SET), ESPIPE);
}

CASE(bytes_arrive_in_order_whatever_the_sizes_of_reads_and_writes) {
    enum { TOTAL = 2000000 };
    int p[2];
    CHECK(pipe(p) == 0);
    const pid_t writer = CHILD({
        srand(1);
        for (int sent = 0, size = 0; sent < TOTAL; sent += size) {
            size = 1 + rand() % (rand() % 2 ? 100000 : 3000);
            if (size > TOTAL - sent) size = TOTAL - sent;
            for (int i = 0; i < size; i++) block[i] = (char)((sent + i) % 251);
            CHECK(write(p[1], block, size) == size);
        }
    });
    close(p[1]);
    srand(2);
    int received = 0;
    for (ssize_t size = 0; (size = read(p[0], block, 1 + rand() % 9000)) > 0;) {
        for (int i = 0; i < size; i++) CHECK(block[i] == (char)(received++ % 251));
    }
    CHECK(received == TOTAL);
    join(writer);
}

CASE(short_writes_from_several_processes_never_mix) {
    enum { WRITERS = 4, RECORD = 4001, RECORDS = 60 };
    int p[2];
    CHECK(pipe(p) == 0);
    for (int writer = 0; writer < WRITERS; writer++) {
        CHILD({
            memset(block, 'a' + writer, RECORD);
            for (int i = 0; i < RECORDS; i++) CHECK(write(p[1], block, RECORD) == RECORD);
        });
    }
    close(p[1]);
    int received = 0;
    char first = 0;
    for (ssize_t size = 0; (size = read(p[0], block, 777)) > 0;) {
        for (int i = 0; i < size; i++) {
            if (received++ % RECORD == 0) first = block[i];
            CHECK(block[i] == first);
        }
    }
    CHECK(received == WRITERS * RECORD * RECORDS);
}

CASE(writing_with_no_reader_raises_sigpipe) {
    int p[2];
    CHECK(pipe(p) == 0 && close(p[0]) == 0);
    DIES(SIGPIPE, write(p[1], "x", 1));
    signal(SIGPIPE, SIG_IGN);
    FAILS(write(p[1], "x", 1), EPIPE);
    CHECK(events_of(p[1]) == (POLLOUT | POLLERR));
}

CASE(a_bad_buffer_loses_no_data_and_no_descriptor) {
    char* hole = anonymous(2) + PAGE;
    int p[2];
    CHECK(munmap(hole, PAGE) == 0);
    const int lowest = dup(1);
    close(lowest);
    FAILS(pipe((int*)hole), EFAULT);
    CHECK(pipe(p) == 0 && p[0] == lowest);
    FAILS(write(p[1], hole - 2, 5), EFAULT);
    CHECK(write(p[1], "hello", 5) == 5);
    FAILS(read(p[0], hole, 5), EFAULT);
    FAILS(read(p[0], hole - 2, 5), EFAULT);
    CHECK(read(p[0], block, 100) == 5 && memcmp(block, "hello", 5) == 0);
}

CASE(a_signal_ends_a_blocked_write_with_the_count_so_far) {
    int p[2];
    const struct sigaction action = {.sa_handler = do_nothing};
    CHECK(pipe(p) == 0 && sigaction(SIGALRM, &action, NULL) == 0);
    ualarm(50000, 50000);
    ssize_t total = 0;
    for (ssize_t size = 0; (size = write(p[1], block, sizeof block)) > 0;) total += size;
    CHECK(errno == EINTR && total == 65536);
}

CASE(pipe2_takes_its_flags_and_refuses_others) {
    int p[2];
    FAILS(pipe2(p, O_APPEND), EINVAL);
    CHECK(pipe2(p, O_CLOEXEC) == 0);
    CHECK(fcntl(p[0], F_GETFD) == FD_CLOEXEC && fcntl(p[1], F_GETFL) == O_WRONLY);
    FAILS(read(p[1], block, 1), EBADF);
}

CASE(a_named_pipe_waits_for_its_other_end) {
    CHECK(mkfifo("/tmp/fifo", 0600) == 0);
    FAILS(open("/tmp/fifo", O_WRONLY | O_NONBLOCK), ENXIO);
    const int early = open("/tmp/fifo", O_RDONLY | O_NONBLOCK);
    CHECK(early >= 0 && events_of(early) == 0 && close(early) == 0);
    const pid_t writer = CHILD(CHECK(write(open("/tmp/fifo", O_WRONLY), "abc", 3) == 3));
    const int reader = open("/tmp/fifo", O_RDONLY);
    join(writer);
    CHECK(events_of(reader) == (POLLIN | POLLHUP));
    CHECK(read(reader, block, 9) == 3);
    CHECK(read(reader, block, 9) == 0);
    CHECK(unlink("/tmp/fifo") == 0);
}

CASE(poll_waits_for_data_or_for_its_time) {
    int p[2];
    CHECK(pipe(p) == 0);
    struct pollfd entries[] = {{p[0], POLLIN, 0}, {-1, POLLIN, 7}, {99, POLLIN, 0}};
    const long start = milliseconds();
    CHECK(poll(entries, 2, 30) == 0 && milliseconds() - start >= 30);
    CHECK(poll(entries, 3, -1) == 1 && entries[1].revents == 0 && entries[2].revents == POLLNVAL);
    CHILD(usleep(20000), write(p[1], "x", 1));
    CHECK(poll(entries, 2, -1) == 1 && entries[0].revents == POLLIN);
    FAILS(syscall(SYS_poll, 8, 1, 0), EFAULT);
    FAILS(syscall(SYS_poll, entries, -1, 0), EINVAL);
}

CASE(poll_takes_a_thousand_entries) {
    static struct pollfd entries[1000];
    int p[2];
    CHECK(pipe(p) == 0);
    for (int i = 0; i < 1000; i++) entries[i] = (struct pollfd){p[i % 2], POLLIN | POLLOUT, -1};
    CHECK(poll(entries, 1000, -1) == 500);
    for (int i = 0; i < 1000; i++) CHECK(entries[i].revents == (i % 2 ? POLLOUT : 0));
}

CASE(select_keeps_only_what_is_ready) {
    int p[2];
    fd_set readers;
    fd_set writers;
    CHECK(pipe(p) == 0);
    FD_ZERO(&readers);
    FD_SET(p[0], &readers);
    FD_ZERO(&writers);
    FD_SET(p[1], &writers);
    CHECK(select(p[1] + 1, &readers, &writers, NULL, NULL) == 1);
    CHECK(!FD_ISSET(p[0], &readers) && FD_ISSET(p[1], &writers));
    struct timeval limit = {0, 20000};
    FD_SET(p[0], &readers);
    CHECK(select(p[1] + 1, &readers, NULL, NULL, &limit) == 0 && limit.tv_usec == 0);
    close(p[1]);
    FD_SET(p[0], &readers);
    CHECK(select(p[1] + 1, &readers, NULL, NULL, NULL) == 1);
    FAILS(select(p[1] + 1, NULL, &writers, NULL, NULL), EBADF);
    FAILS(select(-1, NULL, NULL, NULL, NULL), EINVAL);
}

CASE(ppoll_and_pselect_unblock_a_signal_only_while_they_wait) {
    const struct sigaction action = {.sa_handler = do_nothing, .sa_flags = SA_RESTART};
    sigset_t none;
    sigset_t blocked;
    sigemptyset(&none);
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR1);
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0 && sigprocmask(SIG_BLOCK, &blocked, NULL) == 0);
    raise(SIGUSR1);
    FAILS(ppoll(NULL, 0, NULL, &none), EINTR);
    raise(SIGUSR1);
    FAILS(pselect(0, NULL, NULL, NULL, NULL, &none), EINTR);
    CHECK(sigprocmask(SIG_BLOCK, NULL, &blocked) == 0 && sigismember(&blocked, SIGUSR1));
}

CASE(null_zero_and_full_do_as_their_names_say) {
    const int null = open("/dev/null", O_RDWR | O_TRUNC);
    const int zero = open("/dev/zero", O_RDWR);
    const int full = open("/dev/full", O_RDWR);
    CHECK(read(null, block, 9) == 0 && write(null, block, 9) == 9);
    memset(block, 1, 10000);
    CHECK(read(zero, block, 9999) == 9999 && memchr(block, 1, 10000) == block + 9999);
    FAILS(write(full, block, 1), ENOSPC);
    FAILS(syscall(SYS_read, zero, 8, 1), EFAULT);
    CHECK(!isatty(null) && errno == ENOTTY);
}

CASE(mapping_dev_zero_gives_anonymous_memory) {
    const int zero = open("/dev/zero", O_RDWR);
    char* mine = map(2, MAP_PRIVATE, zero);
    char* ours = map(2, MAP_SHARED, zero);
    join(CHILD(mine[PAGE] = ours[PAGE] = 1));
    CHECK(mine[PAGE] == 0 && ours[PAGE] == 1);
}

CASE(urandom_gives_every_byte_value_about_equally_often) {
    int counts[256] = {0};
    CHECK(read(open("/dev/urandom", O_RDONLY), block, 65536) == 65536);
    for (int i = 0; i < 65536; i++) counts[(unsigned char)block[i]]++;
    for (int i = 0; i < 256; i++) CHECK(counts[i] > 128 && counts[i] < 384);
}
