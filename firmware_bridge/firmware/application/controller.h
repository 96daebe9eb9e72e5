/* The exported controller, and a question that only its private data can answer. */
#ifndef CONTROLLER_H
#define CONTROLLER_H

#include "yawline.h"

/* Whether a fresh wheel speed or vehicle speed says that the car moves. */
bool yawline_is_moving(void);

#endif
