/* What the host's unwinder and g++'s code expect of glibc and of GCC's start-up files. */
#define _GNU_SOURCE
#include <link.h>
#include <stdint.h>

void *__dso_handle;

/* The start of glibc's struct dl_find_object. */
struct found {
	unsigned long long flags;
	void *map_start;
	void *map_end;
	void *link_map;
	void *eh_frame;
#ifdef __i386__
	void *eh_dbase;
#endif
};

static int find_frames(struct dl_phdr_info *program, size_t size, void *result)
{
	(void)size;
	for (int index = 0; index < program->dlpi_phnum; index++) {
		const ElfW(Phdr) *header = &program->dlpi_phdr[index];

		if (header->p_type == PT_GNU_EH_FRAME) {
			void *frames = (void *)(uintptr_t)(program->dlpi_addr + header->p_vaddr);

			*(struct found *)result = (struct found){ .eh_frame = frames };
			return 1;
		}
	}
	return 0;
}

/* A static program is one object, whatever the address. */
int _dl_find_object(void *address, struct found *result)
{
	(void)address;
	return dl_iterate_phdr(find_frames, result) ? 0 : -1;
}
