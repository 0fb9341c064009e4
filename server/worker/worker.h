/* The hidden command `proxilp worker ROLE PARENT`: a child process that answers the daemon's frames. */
#ifndef PROXILP_SERVER_WORKER_H
#define PROXILP_SERVER_WORKER_H

int command_worker(int argc, char **argv);

#endif
