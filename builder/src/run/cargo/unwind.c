/*
 * Rust's standard library links an unwinder even where a panic aborts, and the host's libgcc has
 * one only for glibc. Here a backtrace is empty, and nothing else is ever called.
 */
#include <stdlib.h>

#define END_OF_STACK 5
#define NEVER(name) void _Unwind_##name(void) { abort(); }

int _Unwind_Backtrace(void *trace, void *argument)
{
	return END_OF_STACK;
}

NEVER(FindEnclosingFunction)
NEVER(GetCFA)
NEVER(GetDataRelBase)
NEVER(GetIP)
NEVER(GetIPInfo)
NEVER(GetLanguageSpecificData)
NEVER(GetRegionStart)
NEVER(GetTextRelBase)
NEVER(Resume)
NEVER(SetGR)
NEVER(SetIP)

#ifdef __arm__
/* ARM's exception ABI has other names, and its tables name the routines that read them. */
NEVER(VRS_Get)
NEVER(VRS_Set)
void __gnu_unwind_frame(void) { abort(); }
void __aeabi_unwind_cpp_pr0(void) { abort(); }
void __aeabi_unwind_cpp_pr1(void) { abort(); }
#endif
