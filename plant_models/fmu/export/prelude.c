/* What a model and either FMI version both need. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Built on a new glibc, ask for the functions that 2.17 already had. */
#if defined(COSIM_OLD_GLIBC) && defined(__GLIBC__)
#ifdef __x86_64__
#define OLDEST(name) __asm__(".symver " #name "," #name "@GLIBC_2.2.5");
#else
#define OLDEST(name) __asm__(".symver " #name "," #name "@GLIBC_2.17");
#endif
OLDEST(exp) OLDEST(log) OLDEST(pow) OLDEST(hypot) OLDEST(fmod) OLDEST(log10)
OLDEST(sinh) OLDEST(cosh) OLDEST(acosh) OLDEST(atanh)
#endif

enum { PROBLEM_SIZE = 256 };
/* Writes down why a call failed, and gives 0. */
#define SAY(problem, ...) (snprintf(problem, PROBLEM_SIZE, __VA_ARGS__), 0)

/* Only FMI's functions are exported. */
#define COSIM_API static
