// Nix's tests add a busybox to the store as one file, HASH-busybox, and run it under that name. The busybox of
// nixpkgs is patched to allow that. This is the host's, inside a program that gives it the name that it expects.
#define _GNU_SOURCE
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

extern const char image[], image_end[];
__asm__(".section .rodata\nimage: .incbin \"" BUSYBOX "\"\nimage_end:\n.text");

int main(int argc, char **argv) {
  if (argc > 0 && strstr(basename(argv[0]), "-busybox")) argv[0] = "busybox";
  int file = memfd_create("busybox", MFD_CLOEXEC);
  if (write(file, image, image_end - image) == image_end - image) fexecve(file, argv, environ);
  perror("busybox");
  return 127;
}
