/* Follows a MEMORY block with CODE and RAM, and a STACK_SIZE, all generated from board.toml. */
ENTRY(reset)

SECTIONS
{
    /* The vectors take 0x400 bytes. NXP's parts read the next 16 as their security: a port's own, or else startup.c's. */
    .vectors : {
        KEEP(*(.vectors))
        KEEP(*(.FlashConfig .flash_config .flashconfig .cfmconfig .fcfield))
        KEEP(*(.open_flash_configuration))
    } > CODE
    .text : { *(.text .text.*) } > CODE
    .rodata : { *(.rodata .rodata.*) . = ALIGN(8); } > CODE

    /* Lowest in RAM, so that an overflow leaves RAM and faults instead of overwriting data. */
    .stack (NOLOAD) : { . += STACK_SIZE; stack_top = .; } > RAM

    /* At one address in both programs, and not cleared at reset. */
    .noinit (NOLOAD) : { boot_request = .; . += 8; } > RAM

    .data : ALIGN(8) { data_start = .; *(.data .data.*) . = ALIGN(8); data_end = .; } > RAM AT > CODE
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(8) { bss_start = .; *(.bss .bss.* COMMON) bss_end = .; } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
