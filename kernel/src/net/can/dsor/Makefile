# SPDX-License-Identifier: GPL-2.0

obj-$(CONFIG_CAN_ACCEPTANCE)	+= acceptance.o
obj-$(CONFIG_CAN_LISTENER)	+= datagram.o listener.o
obj-$(CONFIG_CANPROTO_CAN)	+= frames.o

obj-$(CONFIG_CANPROTO_DSOR)	+= dsor.o
dsor-y				:= bus.o receive.o socket.o transmit.o
dsor-$(CONFIG_DSOR_UDPIP)	+= udpip.o
dsor-$(CONFIG_DSOR_TIME)	+= time.o

obj-$(CONFIG_CANLOOP)		+= canloop.o

# These lie on a control loop's critical path, even in a kernel built for size.
CFLAGS_bus.o			:= -O2
CFLAGS_datagram.o		:= -O2
CFLAGS_receive.o		:= -O2
CFLAGS_socket.o			:= -O2
