/* What the firmware needs of its board: an Arm MPS2 with a Cortex-M4F, as QEMU emulates it. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

/* These two print through the debugger or the emulator. */
void board_print(const char *text);
void board_print_number(int32_t number);

#endif
