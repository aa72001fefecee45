#!/bin/sh
# A thermostat for the clinic's bare plant, in lockstep. It knows only mbpoll and the standard point list.
# Usage: mbpoll_controller.sh PORT STEPS
set -eu
port=$1
poll() { mbpoll -q -1 -0 -o 10 -p "$port" "$@"; }
input() { poll -t 3 -r "$1" 127.0.0.1 | awk '/^\[/ { print $2 }'; }
hold() { address=$1; shift; poll -t 4 -r "$address" 127.0.0.1 "$@" > /dev/null; }

compressor=0
for step in $(seq "$2"); do
    tank=$(input 12)
    [ "$tank" -lt 3800 ] && compressor=1
    [ "$tank" -gt 3900 ] && compressor=0
    hold 0 1 1 "$compressor" 0 4000  # mode, store_enable, compressor_enable, backup_enable, supply_set_c
    hold 17 "$step"
    while finished=$(input 2) && [ "${finished:?the plant is gone}" != "$step" ]; do :; done
done
