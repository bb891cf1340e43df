// fork, exec, wait, groups, limits, clocks and scheduling. Every case passes on Linux too.
#include "probe.h"

#include <elf.h>
#include <sched.h>
#include <semaphore.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <time.h>

static double seconds(clockid_t clock) {
    struct timespec now;
    CHECK(clock_gettime(clock, &now) == 0);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
static void spin(double cpu_seconds) {
    const double end = seconds(CLOCK_PROCESS_CPUTIME_ID) + cpu_seconds;
    while (seconds(CLOCK_PROCESS_CPUTIME_ID) < end)
        for (volatile int i = 0; i < 20000; i++) continue;
}
static void write_program(const char* path, const void* bytes, size_t size) {
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0755);
    CHECK(fd >= 0 && write(fd, bytes, size) == (ssize_t)size && close(fd) == 0);
}
static void write_script(const char* path, const char* line) {
    write_program(path, line, strlen(line));
}
static int exit_code(pid_t pid) {
    int status = status_of(pid);
    CHECK(WIFEXITED(status));
    return WEXITSTATUS(status);
}

// Run as `PROGRAM --echo ...`, this prints its arguments and environment, each ending in '|'.
__attribute__((constructor)) static void echo_if_asked(int argc, char** argv, char** envp) {
    if (argc < 2 || strncmp(argv[1], "--echo", 6) != 0) return;
    for (char** word = argv; *word; word++) printf("%s|", *word);
    for (char** word = envp; *word; word++) printf("%s|", *word);
    exit(0);
}
static char* output_of(const char* path, char* const* argv, char* const* envp) {
    static char text[1 << 20];
    int ends[2];
    CHECK(pipe(ends) == 0);
    pid_t child = CHILD(dup2(ends[1], 1); execve(path, argv, envp); _exit(errno));
    close(ends[1]);
    ssize_t size = 0;
    for (ssize_t got; (got = read(ends[0], text + size, sizeof text - 1 - size)) > 0;) size += got;
    text[size] = 0;
    close(ends[0]);
    join(child);
    return text;
}

CASE(wait_reports_each_child_once) {
    int status;
    pid_t child = CHILD(pause());
    CHECK(waitpid(-1, &status, WNOHANG) == 0);
    CHECK(exit_code(CHILD(_exit(0x1234))) == 0x34);
    CHECK(kill(child, SIGTERM) == 0 && signal_of(child) == SIGTERM);
    FAILS(wait(&status), ECHILD);
    FAILS(waitpid(1, &status, 0), ECHILD);
    FAILS(waitpid(-1, &status, 0x100), EINVAL);
    FAILS(kill(child, 0), ESRCH);
}
CASE(waitid_can_look_without_reaping) {
    siginfo_t info;
    pid_t child = CHILD(_exit(7));
    CHECK(waitid(P_PID, child, &info, WEXITED | WNOWAIT) == 0);
    CHECK(info.si_pid == child && info.si_code == CLD_EXITED && info.si_status == 7);
    CHECK(kill(child, 0) == 0 && exit_code(child) == 7);
}
CASE(an_orphan_goes_to_init) {
    int ends[2];
    pid_t adopter = 0;
    CHECK(pipe(ends) == 0);
    join(CHILD(pid_t parent = getpid();
               CHILD(while (getppid() == parent) usleep(1000); adopter = getppid();
                     CHECK(write(ends[1], &adopter, sizeof adopter) > 0))));
    CHECK(read(ends[0], &adopter, sizeof adopter) > 0 && adopter == 1);
}
CASE(ignoring_sigchld_leaves_no_zombies) {
    signal(SIGCHLD, SIG_IGN);
    for (int i = 0; i < 50; i++) CHILD(_exit(1));
    FAILS(wait(0), ECHILD);
}
CASE(a_seek_is_not_lost_to_a_read_in_another_process) {
    enum { SIZE = 8 * MIB * PAGE };
    const int fd = open("shared-position", O_RDWR | O_CREAT, 0600);
    CHECK(unlink("shared-position") == 0 && ftruncate(fd, 2 * SIZE) == 0);
    volatile char* buffer = map(SIZE / PAGE, MAP_SHARED | MAP_ANONYMOUS, -1);
    buffer[0] = 1;
    pid_t reader = CHILD(CHECK(read(fd, (char*)buffer, SIZE) == SIZE));
    while (buffer[0] == 1) usleep(100);
    CHECK(lseek(fd, 5, SEEK_SET) == 5);
    join(reader);
    CHECK(lseek(fd, 0, SEEK_CUR) == 5);
}
CASE(groups_and_sessions_follow_their_rules) {
    CHECK(setsid() == getpid() && getsid(0) == getpid() && getpgrp() == getpid());
    FAILS(setsid(), EPERM);
    FAILS(setpgid(0, 0), EPERM);
    pid_t leader = CHILD(pause()), member = CHILD(pause());
    FAILS(setpgid(member, leader), EPERM);
    CHECK(setpgid(leader, 0) == 0 && setpgid(member, leader) == 0 && getpgid(member) == leader);
    FAILS(setpgid(getppid(), 0), ESRCH);
    FAILS(waitpid(0, 0, WNOHANG), ECHILD);
    CHECK(kill(-leader, SIGKILL) == 0 && waitpid(-leader, 0, 0) > 0 && waitpid(-leader, 0, 0) > 0);
}
CASE(exec_passes_arguments_and_environment_intact) {
    char* argv[] = {"a name", "--echo", "", "\"q\" \n", 0};
    char* envp[] = {"A=1", "B", 0};
    CHECK(!strcmp(output_of(program_path, argv, envp), "a name|--echo||\"q\" \n|A=1|B|"));
    CHECK(!strcmp(output_of(program_path, argv, 0), "a name|--echo||\"q\" \n|"));
}
CASE(exec_takes_long_arguments_up_to_a_limit) {
    enum { LONGEST = 128 * 1024 - 1 };
    static char word[LONGEST + 2], *argv[20003] = {"x", "--echo"};
    for (int i = 0; i < LONGEST; i++) word[i] = (char)('a' + i % 23);
    argv[2] = word;
    char* seen = output_of(program_path, argv, 0);
    CHECK(strlen(seen) == 10 + LONGEST && !memcmp(seen + 9, word, LONGEST));
    for (int i = 2; i < 19; i++) argv[i] = word;
    FAILS(execv(program_path, argv), E2BIG);
    word[LONGEST] = 'z', argv[3] = 0;
    FAILS(execv(program_path, argv), E2BIG);
    argv[1] = "--count-arguments";
    for (int i = 2; i < 20002; i++) argv[i] = "word";
    CHECK(exit_code(CHILD(execv(program_path, argv))) == 20002 % 251);
}
CASE(a_script_runs_its_interpreter) {
    char line[300], expected[300], *argv[] = {"lost", "last", 0};
    sprintf(line, "#! %s \t--echo  two words \nignored", program_path);
    write_script("inner", line);
    write_script("outer", "#!inner");
    sprintf(expected, "%s|--echo  two words|inner|./outer|last|", program_path);
    CHECK(!strcmp(output_of("./outer", argv, 0), expected));
}
CASE(a_failed_exec_says_why_and_changes_nothing) {
    char* argv[] = {"x", 0};
    char* bad[] = {"x", (char*)0xc0100000, 0};
    write_script("plain", "echo hello\n");
    write_script("empty", "");
    write_script("loop", "#!loop\n");
    write_script("lost", "#!/no/such\n");
    write_script("blank", "#!  \n");
    FAILS(execv("missing", argv), ENOENT);
    FAILS(execv("/", argv), EACCES);
    FAILS(execv("plain", argv), ENOEXEC);
    FAILS(execv("empty", argv), ENOEXEC);
    FAILS(execv("blank", argv), ENOEXEC);
    FAILS(execv("loop", argv), ELOOP);
    FAILS(execv("lost", argv), ENOENT);
    FAILS(execv(program_path, bad), EFAULT);
    FAILS(syscall(SYS_execve, program_path, 16, 0), EFAULT);
    CHECK(chmod("lost", 0644) == 0);
    FAILS(execv("lost", argv), EACCES);
    FAILS(open(program_path, O_WRONLY), ETXTBSY);
}
CASE(posix_spawn_reports_success_and_failure) {
    pid_t child;
    char* argv[] = {"x", "--count-arguments", "3", 0};
    CHECK(posix_spawn(&child, program_path, 0, 0, argv, 0) == 0 && exit_code(child) == 3);
    CHECK(posix_spawn(&child, "/missing", 0, 0, argv, 0) == ENOENT);
}
CASE(a_parent_can_be_killed_inside_vfork) {
    int ends[2];
    pid_t borrower;
    CHECK(pipe(ends) == 0);
    pid_t lender = CHILD(if (vfork() == 0) {
        borrower = getpid();
        CHECK(write(ends[1], &borrower, sizeof borrower) > 0);
        pause();
    });
    CHECK(read(ends[0], &borrower, sizeof borrower) > 0);
    CHECK(kill(lender, SIGTERM) == 0 && signal_of(lender) == SIGTERM);
    CHECK(kill(borrower, SIGKILL) == 0);
}
CASE(vfork_waits_for_the_last_borrower_of_its_memory) {
    static volatile int finished;
    const pid_t middle = vfork();
    if (middle == 0) {
        if (vfork() == 0) {
            kill(getppid(), SIGKILL);
            usleep(30000);
            finished = 1;
        }
        _exit(0);
    }
    CHECK(finished && signal_of(middle) == SIGKILL);
}
CASE(the_auxiliary_vector_describes_the_program) {
    extern char _start[];  // NOLINT(bugprone-reserved-identifier)
    CHECK(getauxval(AT_PAGESZ) == PAGE && getauxval(AT_ENTRY) == (uintptr_t)_start);
    CHECK(!strcmp((char*)getauxval(AT_PLATFORM), "i686"));
    CHECK(!strcmp((char*)getauxval(AT_EXECFN), program_path));
    CHECK(!memcmp((char*)getauxval(AT_SYSINFO_EHDR), ELFMAG, SELFMAG));
    DIES(SIGSEGV, *(volatile char*)getauxval(AT_SYSINFO) = 0);
}
CASE(both_ways_into_the_kernel_keep_the_registers) {
    // mmap2 has six arguments. An offset of one page shows that the last arrived.
    static const char page_one[2 * PAGE] = {[PAGE] = 42};
    write_program("data", page_one, sizeof page_one);
    const int fd = open("data", O_RDONLY);
    for (int quick = 0; quick < 2; quick++) {
        int result = SYS_mmap2, address = 0, size = PAGE, rights = PROT_READ;
#define CALL_BY(instruction)                                                 \
    __asm__ volatile("push %%ebp; mov $1, %%ebp;" instruction "; pop %%ebp"  \
                     : "+a"(result), "+b"(address), "+c"(size), "+d"(rights) \
                     : "S"(MAP_PRIVATE), "D"(fd)                             \
                     : "memory")
        if (quick) CALL_BY("call *%%gs:0x10");
        if (!quick) CALL_BY("int $0x80");
        CHECK(address == 0 && size == PAGE && rights == PROT_READ && *(char*)result == 42);
    }
}
CASE(vector_registers_survive_faults_copies_and_switches) {
    char *fresh = anonymous(4), before[16] = "sixteen letters", after[16];
    const int zeros = open("/dev/zero", O_RDONLY);
    pid_t rival = CHILD(for (;;) {
        __asm__ volatile("xorps %xmm0, %xmm0");
        sched_yield();
    });
    __asm__ volatile("movups %0, %%xmm0" ::"m"(before));
    fresh[0] = 1;
    CHECK(syscall(SYS_read, zeros, fresh + PAGE, 2 * PAGE) == 2 * PAGE);
    syscall(SYS_sched_yield);
    __asm__ volatile("movups %%xmm0, %0" : "=m"(after));
    kill(rival, SIGKILL);
    CHECK(!memcmp(before, after, 16));
}
CASE(limits_are_checked_and_inherited) {
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur == 8 << 20);
    FAILS(setrlimit(RLIMIT_STACK, &(struct rlimit){2, 1}), EINVAL);
    FAILS(getrlimit(99, &limit), EINVAL);
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 9}) == 0);
    join(CHILD(CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_max == 9);
               FAILS(dup(0), EMFILE)));
    DIES(SIGKILL, setrlimit(RLIMIT_CPU, &(struct rlimit){0, 0}); spin(5));
    DIES(SIGXCPU, setrlimit(RLIMIT_CPU, &(struct rlimit){0, 9}); spin(5));
}
CASE(usage_adds_up_the_children_that_were_waited_for) {
    struct rusage one, all;
    struct tms ticks;
    pid_t child = CHILD(stamp(anonymous(500), 500, 1); spin(0.1));
    CHECK(wait4(child, 0, 0, &one) == child && getrusage(RUSAGE_CHILDREN, &all) == 0);
    CHECK(one.ru_minflt >= 500 && one.ru_maxrss >= 1800 && all.ru_minflt == one.ru_minflt);
    CHECK(one.ru_utime.tv_sec * 1000000 + one.ru_utime.tv_usec > 0);
    CHECK(times(&ticks) != -1 && ticks.tms_cutime + ticks.tms_cstime >= 8);
}
CASE(sleeping_takes_real_time_but_no_cpu_time) {
    const double start = seconds(CLOCK_MONOTONIC), cpu = seconds(CLOCK_PROCESS_CPUTIME_ID);
    CHECK(usleep(100000) == 0 && seconds(CLOCK_MONOTONIC) - start >= 0.1);
    CHECK(seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu < (seconds(CLOCK_MONOTONIC) - start) - 0.09);
    CHECK(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){1, 0}, 0) == 0);
    FAILS(nanosleep(&(struct timespec){0, 1000000000}, 0), EINVAL);
    FAILS(nanosleep(&(struct timespec){-1, 0}, 0), EINVAL);
    FAILS(clock_gettime(99, &(struct timespec){0}), EINVAL);
    CHECK(time(0) > 1600000000);
}
// Returns a process that spins, and in `clock` the clock of its CPU time.
static pid_t spinner(int niceness, clockid_t* clock) {
    pid_t pid = CHILD(for (;;) continue);
    CHECK(setpriority(PRIO_PROCESS, pid, niceness) == 0 && clock_getcpuclockid(pid, clock) == 0);
    return pid;
}
CASE(a_nice_process_gets_less_of_the_cpu_but_some) {
    clockid_t rude_clock, nice_clock;
    pid_t rude = spinner(0, &rude_clock), polite = spinner(15, &nice_clock);
    CHECK(getpriority(PRIO_PROCESS, polite) == 15);
    while (seconds(nice_clock) < 0.05) usleep(10000);
    const double ratio = seconds(rude_clock) / seconds(nice_clock);
    kill(rude, SIGKILL), kill(polite, SIGKILL);
    CHECK(ratio > 2);
}
CASE(two_processes_that_wake_each_other_starve_nobody) {
    int there[2], back[2];
    char byte = 0;
    CHECK(pipe(there) == 0 && pipe(back) == 0);
    pid_t ping = CHILD(while (write(there[1], &byte, 1) && read(back[0], &byte, 1)) continue);
    pid_t pong = CHILD(while (read(there[0], &byte, 1) && write(back[1], &byte, 1)) continue);
    const double start = seconds(CLOCK_MONOTONIC);
    spin(0.1);
    const double taken = seconds(CLOCK_MONOTONIC) - start;
    kill(ping, SIGKILL), kill(pong, SIGKILL);
    CHECK(taken < 0.6);
}
CASE(a_semaphore_in_shared_memory_wakes_another_process) {
    sem_t* turn = (sem_t*)map(1, MAP_SHARED | MAP_ANONYMOUS, -1);
    CHECK(sem_init(&turn[0], 1, 0) == 0 && sem_init(&turn[1], 1, 0) == 0);
    pid_t child =
        CHILD(for (int i = 0; i < 100; i++) CHECK(!sem_wait(turn) && !sem_post(turn + 1)));
    for (int i = 0; i < 100; i++) CHECK(sem_post(turn) == 0 && sem_wait(turn + 1) == 0);
    join(child);
    FAILS(sem_timedwait(turn, &(struct timespec){time(0) - 1, 0}), ETIMEDOUT);
}
CASE(the_system_describes_itself) {
    struct utsname names;
    struct sysinfo info;
    char name[16], first[32], second[32];
    CHECK(uname(&names) == 0 && !strcmp(names.machine, "i686"));
    CHECK(sysinfo(&info) == 0 && info.freeram < info.totalram && info.procs >= 3);
    CHECK(getuid() == 0 && getegid() == 0 && setuid(0) == 0 && get_nprocs() == 1);
    CHECK(prctl(PR_SET_NAME, "a name that is too long") == 0 && prctl(PR_GET_NAME, name) == 0);
    CHECK(!strcmp(name, "a name that is "));
    CHECK(getrandom(first, 32, 0) == 32 && getrandom(second, 32, 0) == 32);
    CHECK(memcmp(first, second, 32) != 0);
}
