# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Short troubles of a link, each in a session of its own.

: "${folder:?}" "${noise:?}" "${full_kbps:?}"

# drop [MATCH...]: the router loses those packets, in both directions.
drop() {
	ip netns exec router nft "add table bridge blip
		add chain bridge blip forward { type filter hook forward priority 0; }
		add rule bridge blip forward $* drop"
}

heal() {
	ip netns exec router nft flush ruleset
	shape near 100mbit
	# A queue that was held moves again only when a packet joins it.
	echo >/dev/udp/192.0.2.2/9
}

# A picture is good if no packet has been lost since the last IDR picture began. Prints the sum of
# the gaps of over 0.1 s between good pictures, from that time on. The two start codes are those of an
# IDR picture's SPS and of a video PES.
seconds_without_picture() {
	tshark -n -r "$folder/rtp.pcap" -d udp.port==1-65535,rtp --disable-protocol mp2t -T fields \
		-e frame.time_epoch -e rtp.seq -e udp.payload 2>/dev/null |
		awk -F '\t' -v from="$1" '
			NR > 1 && $2 != (sequence + 1) % 65536 { damaged = 1 }
			index($3, "0000000167") { damaged = 0 }
			index($3, "000001e0") && !damaged {
				if ($1 > from && $1 - good > 0.1) sum += $1 - good
				good = $1
			}
			{ sequence = $2; last = $1 }
			END { printf "%.1f", sum + (last - good > 0.1 ? last - good : 0) }'
}

# Prints how long after that time the bit rate was full for good.
seconds_to_full_rate() {
	awk -v healed="$1" -v full="$full_kbps" '
		$2 == "bitrate:" { at = $1; lowered += $3 != full; back = $3 == full }
		END { print !lowered ? "never lowered" : !back ? "not back" : sprintf("%.1f s", at > healed ? at - healed : 0) }
	' "$folder/cast.log"
}

# blip TITLE SOURCE START SECONDS COMMAND...: START counts from PLAY.
blip() {
	local began healed outcome=survived
	start_session "$2" "$(awk "BEGIN { print int($3 + $4 + 9) }")"
	sleep "$3"
	began=$EPOCHREALTIME
	"${@:5}"
	sleep "$4"
	heal
	healed=$EPOCHREALTIME
	wait
	grep -q 'Session ended: the sink ended' "$folder/cast.log" || outcome=ENDED
	printf '%-46s %-9s %16s s  %s\n' "$1" "$outcome" "$(seconds_without_picture "$began")" \
		"$(seconds_to_full_rate "$healed")"
}

measure_blips() {
	heal
	printf '%-46s %-9s %18s  %s\n' Blip Session 'No good picture' 'Full rate after'
	blip 'Outage of 0.05 s' "$noise" 4 0.05 drop
	blip 'Outage of 0.3 s' "$noise" 4 0.3 drop
	blip 'Our queue held for 1 s' "$noise" 4 1 shape near 8bit
	blip 'Our queue held for 2 s' "$noise" 4 2 shape near 8bit
	blip 'Our queue held for 2 s, still screen' test:still 4 2 shape near 8bit
	blip '20 % loss for 3 s, still screen' test:still 4 3 drop numgen random mod 100 '<' 20
	blip '20 % loss for 3 s' "$noise" 4 3 drop numgen random mod 100 '<' 20
	blip '500 kbit/s for 2 s' "$noise" 4 2 shape near 500kbit
	blip 'Outage of 8 s' "$noise" 4 8 drop
	blip 'Outage of 8 s, from just before a keep-alive' "$noise" 9.7 8 drop
}
