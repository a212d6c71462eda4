/* The logger of FMI 2.0 takes printf arguments, and stable Rust cannot define such a function. */

#include <stdarg.h>
#include <stdio.h>

/* The front of `Environment` in callbacks.rs. */
struct environment {
    void (*log)(void *environment, int status, const char *category, const char *message);
};

void tickrig_fmi2_logger(void *environment, const char *instance, int status, const char *category,
                         const char *format, ...)
{
    char message[1024 + 1] = "";
    va_list arguments;

    (void)instance;
    /* Mere information, with status 0, is not worth the time that formatting takes. */
    if (!environment || !format || status == 0)
        return;
    va_start(arguments, format);
    int len = vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    ((struct environment *)environment)->log(environment, status, category, len < 0 ? format : message);
}
