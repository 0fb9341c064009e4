/* The exit status of any command that was given bad arguments or files. */
#ifndef PROXILP_SERVER_EXIT_STATUS_H
#define PROXILP_SERVER_EXIT_STATUS_H

enum { EXIT_BAD_INPUT = 2 };

#endif
