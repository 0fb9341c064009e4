/* The daemon's command. It takes its own name in argv[0], and returns the exit status. */
#ifndef PROXILP_SERVER_SERVE_H
#define PROXILP_SERVER_SERVE_H

int command_serve(int argc, char **argv);

#endif
