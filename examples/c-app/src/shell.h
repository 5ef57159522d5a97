/* The `app` commands of the serial shell. */
#pragma once

#include "app.h"

/* Runs on the shell's thread, so it only reads, and posts any change for shell_poll. */
int shell_on_command(const char *command, const char *args, print_fn print, print_fn error);

void shell_poll(void);
