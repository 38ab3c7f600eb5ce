// Text files that become part of a program when it is built.
#pragma once

// Defines `name` as the contents of the file at `path`, from the top of the source tree.
// Use it outside any function, and name the file as a prerequisite in the Makefile.
#define FASTDRAIN_EMBED(name, path)                                                    \
  asm(".pushsection .rodata\n" #name ":\n.incbin \"" path "\"\n.byte 0\n.popsection"); \
  extern "C" const char name[]  // NOLINT(bugprone-macro-parentheses): it is a declarator
