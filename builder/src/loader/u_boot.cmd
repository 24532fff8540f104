# Boots the slot that the boot-once mark names, and clears the mark first. With no mark it boots the
# default slot. Numbers are hexadecimal. docs/formats.md has the card's layout.
card="${devtype} ${devnum}:${distro_bootpart}"
setexpr marks ${kernel_addr_r} + 0
setexpr blank ${marks} + 800
setexpr first ${marks} + c00
setexpr second ${marks} + e00

load ${card} ${marks} syslinux.cfg
setexpr letter ${marks} + 8
if itest.b *${letter} == 62; then slots="b a"; else slots="a b"; fi

# The layout, in sector 1, tells where the mark lies.
${devtype} dev ${devnum}
${devtype} read ${marks} 1 1
setexpr field ${marks} + 18
setexpr.l sector *${field} / 200

once=
if load ${card} ${marks} marks.bin; then
	for copy in ${second} ${first}; do
		if cmp.b ${copy} ${blank} 200; then once=; fi
		setexpr known ${marks} + 0
		for config in a/boot a/trial b/boot b/trial; do
			if cmp.b ${copy} ${known} 200; then once=${config}; fi
			setexpr known ${known} + 200
		done
	done
fi
# A mark that cannot be cleared would bring a broken build back for ever.
if test -n "${once}"; then
	if ${devtype} write ${blank} ${sector} 2; then
		sysboot ${card} fat ${pxefile_addr_r} /${once}.cfg
	fi
fi
for slot in ${slots}; do
	sysboot ${card} fat ${pxefile_addr_r} /${slot}/boot.cfg
done
reset
