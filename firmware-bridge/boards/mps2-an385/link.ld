/* The AN385 has no flash: code goes in the SSRAM at address 0. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(board_start)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text .text.*)
        *(.rodata .rodata.*)
    } > CODE

    /* libgcc's 64-bit division brings unwind entries. */
    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > CODE

    .data : ALIGN(8) {
        link_data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        link_data_end = .;
    } > RAM AT > CODE
    link_data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(8) {
        link_bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        link_bss_end = .;
    } > RAM AT > RAM

    link_stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
