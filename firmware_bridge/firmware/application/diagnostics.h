/* The little UDS that an application needs: to name itself, and to hand over to the bootloader. */
#ifndef DIAGNOSTICS_H
#define DIAGNOSTICS_H

#include "uds.h"

/* Serve an addressed frame. Unless `may_stop`, requests that would stop the application are refused. */
void serve_diagnostics(const BoardFrame *frame, bool may_stop);

/* Whether a tester has switched the controller's frames off. That ends with its session, or when `is_moving()`. */
bool is_silenced(bool (*is_moving)(void));

#endif
