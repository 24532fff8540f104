#!/bin/sh
# Stands in for coreutils' env, which the first line of many scripts names.
while [ $# -gt 0 ]; do
	case $1 in
	-*) echo "env: options need Debian's coreutils" >&2 && exit 125 ;;
	*=*) export "${1?}" ;;
	*) exec "$@" ;;
	esac
	shift
done
export -p
