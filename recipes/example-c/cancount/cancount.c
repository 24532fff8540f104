/* Keeps the number of frames that a CAN interface has heard in /run/cancount. */
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/can.h>

int main(int argc, char **argv)
{
	struct sockaddr_can address = { .can_family = AF_CAN };
	char interface[IF_NAMESIZE] = "can0";

	/* Each of the recipe's settings arrives as KEY=VALUE. */
	for (int i = 1; i < argc; i++)
		sscanf(argv[i], "interface=%15s", interface);

	int bus = socket(PF_CAN, SOCK_RAW, CAN_RAW);
	address.can_ifindex = if_nametoindex(interface);
	if (bus < 0 || !address.can_ifindex || bind(bus, (void *)&address, sizeof(address)) < 0)
		err(1, "cannot listen on %s", interface);
	int file = open("/run/cancount", O_WRONLY | O_CREAT | O_TRUNC, 0644);
	if (file < 0)
		err(1, "cannot open /run/cancount");

	for (unsigned long long count = 0;; count++) {
		struct can_frame frame;
		char line[24];

		if (pwrite(file, line, sprintf(line, "%llu\n", count), 0) < 0)
			err(1, "cannot write /run/cancount");
		if (read(bus, &frame, sizeof(frame)) < 0)
			err(1, "cannot read %s", interface);
	}
}
