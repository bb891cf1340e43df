// Handlers, masks, restarts, job control and alarms. Every case passes on Linux too.
#include "probe.h"

#include <execinfo.h>
#include <linux/futex.h>
#include <poll.h>
#include <semaphore.h>
#include <setjmp.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>

static volatile int calls;
static siginfo_t last;
static void note(int sig, siginfo_t* info, void* context) {
    (void)sig, (void)context;
    last = *info;
    calls++;
}
static void count(int sig) { calls += sig > 0; }
static void catch_with(int sig, void (*handler)(int, siginfo_t*, void*), int flags) {
    CHECK(!sigaction(
        sig, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags}, 0));
}
static sigset_t block(int sig) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, sig);
    CHECK(sigprocmask(SIG_BLOCK, &set, 0) == 0);
    return set;
}
static int is_blocked(int sig) {
    sigset_t set;
    CHECK(sigprocmask(SIG_BLOCK, 0, &set) == 0);
    return sigismember(&set, sig);
}
static void alarm_every(int which, int microseconds) {
    CHECK(setitimer(which, &(struct itimerval){{0, microseconds}, {0, microseconds}}, 0) == 0);
}
static int change_of(pid_t pid, int flags) {
    int status;
    CHECK(waitpid(pid, &status, flags) == pid);
    return status;
}

CASE(a_handler_learns_who_sent_the_signal) {
    catch_with(SIGUSR1, note, 0);
    CHECK(kill(getpid(), SIGUSR1) == 0 && calls == 1);
    CHECK(last.si_signo == SIGUSR1 && last.si_code == SI_USER && last.si_pid == getpid());
    CHECK(raise(SIGUSR1) == 0 && last.si_code == SI_TKILL);
    catch_with(SIGCHLD, note, SA_RESTART);
    pid_t child = CHILD(_exit(5));
    status_of(child);
    CHECK(last.si_code == CLD_EXITED && last.si_pid == child && last.si_status == 5);
    CHECK(signal(SIGUSR2, count) == SIG_DFL && raise(SIGUSR2) == 0 && calls == 4);
}
CASE(bad_signal_arguments_get_an_errno) {
    FAILS(signal(SIGKILL, count), EINVAL);
    FAILS(signal(SIGSTOP, SIG_IGN), EINVAL);
    FAILS(kill(getpid(), 65), EINVAL);
    FAILS(kill(-30000, 0), ESRCH);
    FAILS(syscall(SYS_rt_sigaction, 0, 0, 0, 8), EINVAL);
    FAILS(syscall(SYS_rt_sigaction, SIGINT, 16, 0, 8), EFAULT);
    FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, 0, 0, 4), EINVAL);
    FAILS(sigaltstack(&(stack_t){.ss_size = 100}, 0), ENOMEM);
    block(SIGKILL);
    CHECK(!is_blocked(SIGKILL) && kill(1, SIGKILL) == 0 && kill(1, 0) == 0);
}
CASE(blocked_signals_wait_and_only_real_time_ones_queue) {
    sigset_t plain = block(SIGUSR1), queued = block(SIGRTMIN), pending;
    catch_with(SIGUSR1, note, 0);
    for (int i = 0; i < 3; i++) {
        CHECK(raise(SIGUSR1) == 0 && sigqueue(getpid(), SIGRTMIN, (union sigval){i}) == 0);
    }
    CHECK(sigpending(&pending) == 0 && sigismember(&pending, SIGUSR1) && calls == 0);
    CHECK(sigprocmask(SIG_UNBLOCK, &plain, 0) == 0 && calls == 1);
    for (int i = 0; i < 3; i++) CHECK(sigwaitinfo(&queued, &last) == SIGRTMIN && last.si_int == i);
    FAILS(sigtimedwait(&queued, 0, &(struct timespec){0, 1000000}), EAGAIN);
    sigset_t child = block(SIGCHLD);
    CHILD(usleep(10000));
    CHECK(sigwaitinfo(&child, 0) == SIGCHLD);
}
static void note_mask(int sig, siginfo_t* info, void* context) {
    (void)info, (void)context;
    calls = is_blocked(sig) + 2 * is_blocked(SIGRTMAX);
}
CASE(a_handler_runs_with_the_mask_that_was_asked_for) {
    struct sigaction action = {.sa_sigaction = note_mask};
    sigaddset(&action.sa_mask, SIGRTMAX);
    CHECK(sigaction(SIGUSR1, &action, 0) == 0 && raise(SIGUSR1) == 0 && calls == 3);
    CHECK(!is_blocked(SIGUSR1) && !is_blocked(SIGRTMAX));
    catch_with(SIGUSR1, note_mask, (int)(SA_NODEFER | SA_RESETHAND));
    CHECK(raise(SIGUSR1) == 0 && calls == 0);
    DIES(SIGUSR1, raise(SIGUSR1));
}
CASE(sigsuspend_puts_the_mask_back) {
    sigset_t none;
    sigemptyset(&none);
    block(SIGUSR1), block(SIGURG);
    catch_with(SIGUSR1, note, SA_RESTART);
    CHECK(raise(SIGURG) == 0);  // it has no handler, so it must not end the wait
    CHILD(usleep(10000); kill(getppid(), SIGUSR1));
    FAILS(sigsuspend(&none), EINTR);
    CHECK(calls == 1 && is_blocked(SIGUSR1) && is_blocked(SIGURG));
}
static ucontext_t caller, coroutine;
static void take_turns(void) {
    for (;;) {
        calls += !is_blocked(SIGUSR1) && is_blocked(SIGUSR2);
        CHECK(swapcontext(&coroutine, &caller) == 0);
    }
}
CASE(each_user_context_has_its_own_mask) {
    CHECK(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = anonymous(16), .ss_size = 16 * PAGE};
    sigaddset(&coroutine.uc_sigmask, SIGUSR2);
    makecontext(&coroutine, take_turns, 0);
    block(SIGUSR1), block(SIGRTMAX);
    for (int turn = 1; turn <= 3; turn++)
        CHECK(swapcontext(&caller, &coroutine) == 0 && calls == turn);
    CHECK(is_blocked(SIGUSR1) && !is_blocked(SIGUSR2) && is_blocked(SIGRTMAX));
}
CASE(a_wait_that_succeeds_lets_no_blocked_signal_in) {
    int ends[2];
    sigset_t none;
    fd_set writers;
    sigemptyset(&none);
    CHECK(pipe(ends) == 0);
    FD_ZERO(&writers);
    FD_SET(ends[1], &writers);
    catch_with(SIGUSR1, note, 0);
    block(SIGUSR1);
    CHECK(raise(SIGUSR1) == 0);
    CHECK(ppoll(&(struct pollfd){ends[1], POLLOUT, 0}, 1, 0, &none) == 1 && calls == 0);
    CHECK(pselect(ends[1] + 1, 0, &writers, 0, 0, &none) == 1 && calls == 0);

    struct pollfd idle = {ends[0], POLLIN, POLLIN};
    FAILS(ppoll(&idle, 1, &(struct timespec){0, 0}, &none), EINTR);
    CHECK(calls == 1 && idle.revents == 0 && is_blocked(SIGUSR1));
}
CASE(a_handler_ends_a_futex_wait_that_has_a_time_limit) {
    int word = 0;
    sem_t never;
    CHECK(sem_init(&never, 0, 0) == 0);
    catch_with(SIGALRM, note, SA_RESTART);
    alarm_every(ITIMER_REAL, 5000);
    FAILS(sem_timedwait(&never, &(struct timespec){time(0) + 10, 0}), EINTR);
    FAILS(syscall(SYS_futex, &word, FUTEX_WAIT, 0, &(struct timespec){10, 0}), EINTR);
}
CASE(a_slow_call_restarts_only_if_asked) {
    int ends[2];
    char byte;
    struct timespec left;
    CHECK(pipe(ends) == 0);
    catch_with(SIGALRM, note, 0);
    alarm_every(ITIMER_REAL, 5000);
    FAILS(read(ends[0], &byte, 1), EINTR);
    catch_with(SIGALRM, note, SA_RESTART);
    FAILS(nanosleep(&(struct timespec){100, 0}, &left), EINTR);
    CHECK(left.tv_sec >= 90 && left.tv_sec <= 100);
    FAILS(pause(), EINTR);
    calls = 0;
    CHILD(usleep(50000); CHECK(write(ends[1], "x", 1) == 1));
    CHECK(read(ends[0], &byte, 1) == 1 && byte == 'x' && calls > 0);
}
CASE(a_process_stops_and_continues) {
    pid_t child = CHILD(for (;;) pause());
    CHECK(kill(child, SIGSTOP) == 0 && WSTOPSIG(change_of(child, WUNTRACED)) == SIGSTOP);
    CHECK(waitpid(child, 0, WUNTRACED | WNOHANG) == 0);
    CHECK(kill(child, SIGCONT) == 0 && WIFCONTINUED(change_of(child, WCONTINUED)));
    CHECK(setpgid(child, 0) == 0 && kill(child, SIGTSTP) == 0);
    CHECK(WSTOPSIG(change_of(child, WUNTRACED)) == SIGTSTP);
    CHECK(kill(child, SIGTERM) == 0 && usleep(10000) == 0 && waitpid(child, 0, WNOHANG) == 0);
    CHECK(kill(child, SIGCONT) == 0 && signal_of(child) == SIGTERM);
    child = CHILD(raise(SIGSTOP));
    CHECK(WIFSTOPPED(change_of(child, WUNTRACED)));
    CHECK(kill(child, SIGKILL) == 0 && signal_of(child) == SIGKILL);
}
// With little memory and a slow disk, this fork sleeps for its page tables.
CASE(stopping_a_group_does_not_miss_a_child_that_is_being_forked) {
    volatile int* progress = (int*)map(1, MAP_SHARED | MAP_ANONYMOUS, -1);
    CHECK(mlock((int*)progress, PAGE) == 0);
    catch_with(SIGCONT, note, 0);
    pid_t job = CHILD({
        setpgid(0, 0);
        char* sparse = anonymous(32 * 4 * MIB);
        for (int i = 0; i < 32; i++) sparse[i * 4 * MIB * PAGE] = 1;
        stamp(anonymous(3 * MIB), 3 * MIB, 1);
        pid_t child = SYS_fork;
        __asm__ volatile("incl %1; int $0x80" : "+a"(child), "+m"(*progress)::"memory");
        CHECK(child >= 0);
        for (;;) ++*progress, usleep(100);
    });
    while (*progress == 0) usleep(100);
    CHECK(kill(-job, SIGSTOP) == 0 && WIFSTOPPED(change_of(job, WUNTRACED)));
    const int stopped_at = *progress;
    CHECK(usleep(50000) == 0 && *progress == stopped_at && kill(-job, SIGCONT) == 0);
    while (*progress == stopped_at) CHECK(usleep(100) == 0 && waitpid(job, 0, WNOHANG) == 0);
    CHECK(kill(-job, SIGKILL) == 0 && signal_of(job) == SIGKILL);
}
CASE(being_stopped_does_not_lengthen_a_sleep) {
    int status;
    pid_t child = CHILD(CHECK(usleep(100000) == 0));
    for (int round = 0; waitpid(child, &status, WNOHANG) == 0; round++) {
        CHECK(round < 200);
        kill(child, SIGSTOP), usleep(5000), kill(child, SIGCONT), usleep(5000);
    }
    CHECK(status == 0);
}
CASE(a_stopped_group_is_hung_up_on_when_it_is_orphaned) {
    int ends[2];
    char byte;
    CHECK(pipe(ends) == 0);
    join(CHILD(setsid(); pid_t job = CHILD(setpgid(0, 0); raise(SIGSTOP); pause());
               change_of(job, WUNTRACED)));
    close(ends[1]);
    CHECK(read(ends[0], &byte, 1) == 0);
}
CASE(alarms_count_real_time_and_cpu_time) {
    struct itimerval setting;
    CHECK(alarm(100) == 0 && alarm(50) == 100);
    join(CHILD(CHECK(alarm(0) == 0)));
    CHECK(getitimer(ITIMER_REAL, &setting) == 0 && setting.it_value.tv_sec >= 45 && alarm(0) > 0);
    DIES(SIGALRM, ualarm(1000, 0); pause());
    DIES(SIGVTALRM, alarm_every(ITIMER_VIRTUAL, 1000); for (;;) continue);
    DIES(SIGPROF, alarm_every(ITIMER_PROF, 1000); for (;;) getppid());
}
static void use_the_fpu(int sig) {
    unsigned short control;
    __asm__ volatile("fnstcw %0; xorps %%xmm0, %%xmm0; fld1; fld1" : "=m"(control));
    calls += control == 0x37f ? sig > 0 : 1000000;
}
CASE(a_handler_leaves_a_computation_undisturbed) {
    const unsigned short round_up = 0xb7f;
    char vector[16] = "fifteen letters";
    __asm__ volatile("fldcw %0; movups %1, %%xmm0" ::"m"(round_up), "m"(vector));
    signal(SIGALRM, use_the_fpu);
    alarm_every(ITIMER_REAL, 1000);
    long double sum = 0;
    long long terms = 0;
    while (calls < 30) sum += 0.5L, terms++;
    __asm__ volatile("movups %%xmm0, %0" : "=m"(vector));
    CHECK(calls < 1000000 && sum * 2 == terms && !strcmp(vector, "fifteen letters"));
}
static void skip_two_bytes(int sig, siginfo_t* info, void* context) {
    mcontext_t* saved = &((ucontext_t*)context)->uc_mcontext;
    note(sig, info, context);
    saved->gregs[REG_EIP] += 2;
    saved->gregs[REG_EAX] = -EINTR;  // which must not be taken for a call to restart
    saved->fpregs->cw = 0x77f;
}
CASE(a_handler_can_change_the_saved_registers) {
    int eax = 0;
    unsigned short control;
    catch_with(SIGILL, skip_two_bytes, 0);
    __asm__ volatile("ud2; fnstcw %1" : "+a"(eax), "=m"(control)::"memory");
    CHECK(eax == -EINTR && control == 0x77f && calls == 1 && last.si_code == ILL_ILLOPN);
}
static sigjmp_buf recovery;
static void recover(int sig, siginfo_t* info, void* context) {
    note(sig, info, context);
    siglongjmp(recovery, 1);
}
#define RAISES(sig, code, ...)     \
    catch_with(sig, recover, 0);   \
    last.si_signo = 0;             \
    if (!sigsetjmp(recovery, 1)) { \
        __VA_ARGS__;               \
    }                              \
    CHECK(last.si_signo == (sig) && last.si_code == (code))
CASE(each_exception_has_its_signal_and_code) {
    volatile int zero = 0, ten = 10;
    const unsigned short trap_division = 0x37b;
    RAISES(SIGSEGV, SEGV_MAPERR, *(volatile int*)(zero + 40) = 1);
    CHECK(last.si_addr == (void*)40);
    RAISES(SIGSEGV, SI_KERNEL, __asm__ volatile("hlt"));
    RAISES(SIGSEGV, SI_KERNEL, __asm__ volatile("int $0x20"));
    RAISES(SIGSEGV, SI_KERNEL, __asm__ volatile("in $0x60, %%al" ::: "eax"));
    RAISES(SIGFPE, FPE_INTDIV, ten = ten / zero);
    RAISES(SIGFPE, FPE_FLTDIV,
           __asm__ volatile("fldcw %0; fld1; fldz; fdivrp; fwait" ::"m"(trap_division)));
    RAISES(SIGTRAP, SI_KERNEL, __asm__ volatile("int3"));
    RAISES(SIGTRAP, TRAP_TRACE, __asm__ volatile("pushf; orl $0x100, (%esp); popf; nop; nop"));
}
CASE(a_fault_cannot_be_blocked_or_ignored) {
    volatile char* volatile null = 0;
    DIES(SIGSEGV, signal(SIGSEGV, SIG_IGN); *null);
    DIES(SIGSEGV, signal(SIGSEGV, count); block(SIGSEGV); *null);
    DIES(SIGSEGV, signal(SIGSEGV, count); __asm__ volatile("mov $16, %esp; push %eax"));
}
static char alternate[16 * PAGE];
static void check_stack(int sig, siginfo_t* info, void* context) {
    stack_t now;
    char* here = __builtin_frame_address(0);
    note(sig, info, context);
    CHECK(here > alternate && here < alternate + sizeof alternate && (uintptr_t)here % 16 == 8);
    CHECK(sigaltstack(0, &now) == 0 && now.ss_flags == SS_ONSTACK);
    FAILS(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, 0), EPERM);
    if (calls == 1) raise(sig);
}
CASE(handlers_nest_on_the_alternate_stack) {
    CHECK(sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof alternate}, 0) == 0);
    catch_with(SIGUSR1, check_stack, SA_ONSTACK | SA_NODEFER);
    CHECK(raise(SIGUSR1) == 0 && calls == 2);
}
static void* wanted_caller;
static void look_back(int sig) {
    void* callers[32];
    // NOLINTNEXTLINE(bugprone-signal-handler): crash handlers do just this
    for (int i = backtrace(callers, 32); i-- > 0;) calls += sig > 0 && callers[i] == wanted_caller;
}
CASE(a_backtrace_crosses_a_handler_and_a_system_call) {
    wanted_caller = __builtin_return_address(0);
    signal(SIGUSR1, look_back);
    CHECK(kill(getpid(), SIGUSR1) == 0 && calls == 1);
}
// Run as `PROGRAM --after-exec`, this checks what the case below left it.
__attribute__((constructor)) static void check_if_asked(int argc, char** argv) {
    if (argc != 2 || strcmp(argv[1], "--after-exec") != 0) return;
    CHECK(signal(SIGUSR1, count) == SIG_DFL && signal(SIGUSR2, count) == SIG_IGN);
    CHECK(is_blocked(SIGHUP) && alarm(0) > 0);
    _exit(0);
}
CASE(exec_forgets_handlers_but_keeps_the_rest) {
    signal(SIGUSR1, count), signal(SIGUSR2, SIG_IGN), block(SIGHUP), alarm(100);
    CHECK(execl(program_path, program_path, "--after-exec", NULL) == 0);
}
