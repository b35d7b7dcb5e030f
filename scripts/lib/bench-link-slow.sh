# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# A link that falls from 20 to 4 Mbit/s and comes back: the rate and the delay for each second.

: "${folder:?}" "${noise:?}"

readonly fall=6 rise=21 end=45

# measure_slow_link near|far
measure_slow_link() {
	shape "$1" 20mbit
	start_session "$noise" "$end"
	sleep "$fall"
	shape "$1" 4mbit
	sleep $((rise - fall))
	shape "$1" 20mbit
	wait

	# A picture's delay runs from its timestamp, less the lead of 50 ms, to the arrival of its end. The
	# quickest PCR ties the two clocks together.
	tshark -n -r "$folder/rtp.pcap" -d udp.port==1-65535,rtp -T fields -E occurrence=f -e frame.time_relative \
		-e ip.len -e mp2t.af.pcr -e mpeg-pes.stream -e mpeg-pes.pts 2>/dev/null |
		perl -F'\t' -lane '
			BEGIN { ($fall, $rise, $end) = splice @ARGV }
			$bits[$F[0]] += 8 * $F[1];
			$offset = $F[0] - hex($F[2]) / 27e6 if $F[2] && (!defined $offset || $F[0] - hex($F[2]) / 27e6 < $offset);
			push @{$delays[$F[0]]}, 1000 * ($F[0] - $offset - $F[4] + 0.05) if $F[3] eq "0xe0";
			END {
				print "second  link  Mbit/s  pictures  median ms  worst ms";
				for (0 .. $end - 1) {
					@ms = sort { $a <=> $b } @{$delays[$_]};
					printf "%6d  %4d  %6.1f  %8d  %9.0f  %8.0f\n", $_, $_ >= $fall && $_ < $rise ? 4 : 20,
						$bits[$_] / 1e6, scalar @ms, $ms[@ms / 2], $ms[-1];
				}
			}' "$fall" "$rise" "$end"
}
