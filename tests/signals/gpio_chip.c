/* A stand-in for a GPIO chip, loaded by LD_PRELOAD. It takes the place of any file named
 * "chip". It is built on the kernel's own header, so it checks the request's numbers and layouts.
 * Its one line, 17, starts low and follows the letters written to the FIFO that CHIP_SCRIPT names:
 * 1 rises, 0 falls, and x is an edge that is lost. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char DEVICE[] = "/dev/gpiochip9999";
static int events[2];

/* gpiocdev accepts a path only if it resolves to a GPIO device. */
char *realpath(const char *path, char *resolved) {
    const char *name = strrchr(path, '/');
    if (name && !strcmp(name, "/chip"))
        return resolved ? strcpy(resolved, DEVICE) : strdup(DEVICE);
    char *(*next)(const char *, char *) = dlsym(RTLD_NEXT, "realpath");
    return next(path, resolved);
}

int open64(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    int has_mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
    mode_t mode = has_mode ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    int (*next)(const char *, int, ...) = dlsym(RTLD_NEXT, "open64");
    return next(strcmp(path, DEVICE) ? path : "/dev/null", flags, mode);
}

static void *follow_script(void *unused) {
    int script = open(getenv("CHIP_SCRIPT"), O_RDONLY);
    char letter;
    for (unsigned number = 1; read(script, &letter, 1) == 1; number++) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        struct gpio_v2_line_event event = {
            .timestamp_ns = now.tv_sec * 1000000000ULL + now.tv_nsec,
            .id = letter == '1' ? GPIO_V2_LINE_EVENT_RISING_EDGE : GPIO_V2_LINE_EVENT_FALLING_EDGE,
            .offset = 17,
            .seqno = number,
            .line_seqno = number,
        };
        if (letter != 'x' && write(events[1], &event, sizeof event) < 0)
            break;
    }
    return unused;
}

static int grant(struct gpio_v2_line_request *request) {
    const struct gpio_v2_line_config config = {
        .flags = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING |
                 GPIO_V2_LINE_FLAG_EDGE_FALLING,
    };
    const __u32 zeros[5] = {0};
    pthread_t thread;
    if (request->num_lines != 1 || request->offsets[0] != 17 || request->event_buffer_size != 1024 ||
        strcmp(request->consumer, "petriwire") || memcmp(&request->config, &config, sizeof config) ||
        memcmp(request->padding, zeros, sizeof zeros) || pipe(events)) {
        errno = EINVAL;
        return -1;
    }
    request->fd = events[0];
    return pthread_create(&thread, NULL, follow_script, NULL);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == GPIO_V2_GET_LINE_IOCTL)
        return grant(argument);
    if (request == GPIO_V2_LINE_GET_VALUES_IOCTL) {
        struct gpio_v2_line_values *values = argument;
        values->bits = 0;
        return fd == events[0] && values->mask == 1 ? 0 : -1;
    }
    int (*next)(int, unsigned long, void *) = dlsym(RTLD_NEXT, "ioctl");
    return next(fd, request, argument);
}
