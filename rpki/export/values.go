package export

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rpki"
)

// digits reads a whole number, also as a spreadsheet writes it: 24.0.
func digits(text []byte) (n int64, ok bool) {
	const maxDigits = 18
	for i, c := range text {
		if c == '.' && i > 0 && len(bytes.TrimLeft(text[i+1:], "0")) == 0 {
			return n, true
		}
		if c < '0' || c > '9' || i == maxDigits {
			return 0, false
		}
		n = n*10 + int64(c-'0')
	}
	return n, len(text) > 0
}

func parseASN(text []byte) (uint32, error) {
	// With a dot, the number is in the notation of RFC 5396.
	n, ok := digits(bytes.TrimPrefix(text, []byte("AS")))
	if ok && n <= math.MaxUint32 && bytes.IndexByte(text, '.') < 0 {
		return uint32(n), nil
	}
	return datafile.ParseASN(strings.Join(strings.Fields(string(text)), ""))
}

func parsePrefix(text []byte) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(string(bytes.TrimSpace(text)))
	if err != nil {
		return p, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24", text)
	}
	return p, rpki.CheckPrefix(p)
}

// absent stands for a max length that is left out, and so is the prefix's own.
const absent = -1

func parseMaxLength(text []byte) (int, error) {
	if len(text) == 0 {
		return absent, nil
	}
	n, ok := digits(text)
	if !ok || n > 128 {
		return 0, fmt.Errorf("max length %.40q is not a number from 0 to 128", text)
	}
	return int(n), nil
}

func parseFamily(text []byte) (rpki.Family, error) {
	switch strings.ToLower(string(text)) {
	case "", "both":
		return rpki.BothFamilies, nil
	case "ipv4", "1":
		return rpki.IPv4, nil
	case "ipv6", "2":
		return rpki.IPv6, nil
	}
	return 0, fmt.Errorf("address family %.40q is neither ipv4 nor ipv6", text)
}

// parseTime returns seconds since 1970, or 0 if the text gives no time.
func parseTime(text []byte) (int64, error) {
	// As seconds, this would be after the year 5000, so larger numbers are milliseconds.
	const milliseconds = 1e11
	n, ok := digits(text)
	if ok && n < milliseconds {
		return n, nil
	}
	if ok && n < 1000*milliseconds {
		return n / 1000, nil
	}
	if len(text) == 0 || bytes.EqualFold(text, []byte("N/A")) {
		return 0, nil
	}
	for _, layout := range []string{time.DateTime, time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00", time.DateOnly} {
		if t, err := time.Parse(layout, string(text)); err == nil {
			return t.Unix(), nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a time; use seconds since 1970 or the form 2025-07-20T10:00:00Z", text)
}
