# SPDX-License-Identifier: GPL-2.0

obj-$(CONFIG_CAN_ACCEPTANCE)	+= acceptance.o
obj-$(CONFIG_CAN_LISTENER)	+= datagram.o listener.o
obj-$(CONFIG_CANPROTO_CAN)	+= frames.o

obj-$(CONFIG_CANPROTO_DSOR)	+= dsor.o
dsor-y				:= bus.o receive.o socket.o transmit.o
dsor-$(CONFIG_DSOR_UDPIP)	+= udpip.o
dsor-$(CONFIG_DSOR_TIME)	+= clock.o time.o

obj-$(CONFIG_CANLOOP)		+= canloop.o
