# Boots the slot that the boot-once mark names, and clears the mark first. With no mark it boots the
# default slot. Numbers are hexadecimal. docs/formats.md has the card's layout.
setenv vb_card ${devtype} ${devnum}:${distro_bootpart}
setenv vb_at ${pxefile_addr_r}

# The script at the front of a slot's kernel file does the rest, and returns only if it fails.
setenv vb_start 'setenv bootargs; load ${vb_card} ${vb_at} /${vb_slot}/${vb_config}.cfg 1000 && env import -t ${vb_at} ${filesize} bootargs && env exists bootargs && load ${vb_card} ${vb_at} /${vb_slot}/kernel @SCRIPT_BYTES@ && source ${vb_at}'
# The mark is read from its sector, so nothing is written there unless it is still a mark.
setenv vb_read_mark 'setenv once; ${devtype} read ${vb_at} @MARK_SECTOR@ 1 && env import -t ${vb_at} 200 once'

setenv slot
load ${vb_card} ${vb_at} /slot.env 200 && env import -t ${vb_at} 200 slot
if test "x${slot}" = xb; then setenv vb_order b a; else setenv vb_order a b; fi

${devtype} dev ${devnum}
run vb_read_mark
setenv vb_slot
if test "x${once}" = xa; then setenv vb_slot a; setenv vb_config boot; fi
if test "x${once}" = xA; then setenv vb_slot a; setenv vb_config trial; fi
if test "x${once}" = xb; then setenv vb_slot b; setenv vb_config boot; fi
if test "x${once}" = xB; then setenv vb_slot b; setenv vb_config trial; fi
if env exists vb_slot; then
	load ${vb_card} ${vb_at} /cleared.env 200 && ${devtype} write ${vb_at} @MARK_SECTOR@ 1
	run vb_read_mark
	# A mark that cannot be cleared would bring a broken build back for ever.
	if test "x${once}" = x-; then
		run vb_start
		if test ${vb_slot} = a; then setenv vb_order b a; else setenv vb_order a b; fi
	fi
fi
setenv vb_config boot
for vb_next in ${vb_order}; do
	setenv vb_slot ${vb_next}
	run vb_start
done
sleep 5
reset
