/*
 * uart carrier | cts-off | cts-on
 *
 * Works the radio's modem lines, which QEMU keeps on. In loopback mode a 16550 takes the carrier
 * from its OUT2 pin, and CTS from RTS.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

static int port, loop = 0x8000, out2 = 0x4000, rts = TIOCM_RTS;

/* QEMU gives no interrupt for these changes. The driver also reads CTS when a setting changes. */
static int look_at_cts(void)
{
	struct termios settings;

	if (tcgetattr(port, &settings))
		return 1;
	settings.c_iflag ^= IGNPAR;
	return tcsetattr(port, TCSANOW, &settings);
}

int main(int argc, char **argv)
{
	port = open("/dev/ttyS1", O_RDWR | O_NONBLOCK | O_NOCTTY);
	if (!strcmp(argv[1], "cts-off"))
		return ioctl(port, TIOCMBIS, &loop) || ioctl(port, TIOCMBIC, &rts) || look_at_cts();
	if (!strcmp(argv[1], "cts-on"))
		return ioctl(port, TIOCMBIC, &loop) || ioctl(port, TIOCMBIS, &rts) || look_at_cts();
	return ioctl(port, TIOCMBIS, &loop) || ioctl(port, TIOCMBIC, &out2) || sleep(2) ||
	       ioctl(port, TIOCMBIS, &out2) || ioctl(port, TIOCMBIC, &loop);
}
