/* The exported controller, and two questions that only its private data can answer. */
#ifndef CONTROLLER_H
#define CONTROLLER_H

#include "yawline.h"

/* Whether the controller's DBC lists this frame as one that it receives. */
bool yawline_wants(const yawline_frame *frame);

/* Whether a fresh wheel speed or vehicle speed says that the car moves. */
bool yawline_is_moving(void);

#endif
