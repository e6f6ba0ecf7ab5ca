package export

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki"
)

// WriteCSV writes the VRPs, in the order given, as rpki-client does. The format
// has no place for a date, ASPAs or prefix lists.
func WriteCSV(w io.Writer, p rpki.Payloads) error {
	rows := tabular.NewWriter(w, tabular.CSV, "ASN", "IP Prefix", "Max Length", "Trust Anchor", "Expires")
	for _, v := range p.VRPs {
		if err := rows.Row("AS"+strconv.FormatUint(uint64(v.AS), 10), v.Prefix.String(), int(v.MaxLength), v.TA, v.Expires); err != nil {
			return err
		}
	}
	return rows.Close()
}

type (
	labelsJSON struct {
		TA      string `json:"ta,omitempty"`
		Expires int64  `json:"expires,omitempty"`
	}
	vrpJSON struct {
		AS        uint32       `json:"asn"`
		Prefix    netip.Prefix `json:"prefix"`
		MaxLength uint8        `json:"maxLength"`
		labelsJSON
	}
	aspaJSON struct {
		Customer  uint32   `json:"customer_asid"`
		Providers []uint32 `json:"providers"`
		labelsJSON
	}
	prefixListJSON struct {
		AS       uint32         `json:"origin_as"`
		Prefixes []netip.Prefix `json:"prefixes"`
		labelsJSON
	}
)

// WriteJSON writes the payloads, one a line and in the order given, in the shape
// of rpki-client's export, which StayRTR serves. A kind that p does not carry
// gets no key. ASPAs for one family go under provider_authorizations.
func WriteJSON(w io.Writer, p rpki.Payloads) error {
	out := jsonWriter{Writer: bufio.NewWriter(w)}
	out.metadata(p)
	if p.HasVRPs || len(p.VRPs) > 0 {
		writeList(&out, ",\n\t\"roas\"", p.VRPs, func(v rpki.VRP) vrpJSON {
			return vrpJSON{v.AS, v.Prefix, v.MaxLength, labelsJSON{v.TA, v.Expires}}
		})
	}
	if p.HasASPAs || len(p.ASPAs) > 0 {
		out.aspas(",\n\t\"aspas\"", p.ASPAs, rpki.BothFamilies)
	}
	if slices.ContainsFunc(p.ASPAs, func(a rpki.ASPA) bool { return a.Family != rpki.BothFamilies }) {
		out.aspas(",\n\t\"provider_authorizations\": {\"ipv4\"", p.ASPAs, rpki.IPv4)
		out.aspas(", \"ipv6\"", p.ASPAs, rpki.IPv6)
		out.printf("}")
	}
	if p.HasPrefixLists || len(p.PrefixLists) > 0 {
		writeList(&out, ",\n\t\"signedprefixlists\"", p.PrefixLists, func(l rpki.PrefixList) prefixListJSON {
			return prefixListJSON{l.AS, append([]netip.Prefix{}, l.Prefixes...), labelsJSON{l.TA, l.Expires}}
		})
	}
	out.printf("\n}\n")
	return cmp.Or(out.err, out.Flush())
}

// jsonWriter keeps the first error.
type jsonWriter struct {
	*bufio.Writer
	err error
}

func (w *jsonWriter) printf(format string, args ...any) {
	_, err := fmt.Fprintf(w, format, args...)
	w.err = cmp.Or(w.err, err)
}

func (w *jsonWriter) metadata(p rpki.Payloads) {
	built := p.Time
	if built.IsZero() {
		built = time.Unix(0, 0) // Readers take this for "not known".
	}
	w.printf("{\n\t\"metadata\": {\"buildtime\": %q, \"uniquevrps\": %d, \"uniquevaps\": %d, \"uniquevsps\": %d}",
		built.UTC().Format(time.RFC3339), len(p.VRPs), len(p.ASPAs), len(p.PrefixLists))
}

func (w *jsonWriter) aspas(key string, all []rpki.ASPA, family rpki.Family) {
	some := slices.DeleteFunc(slices.Clone(all), func(a rpki.ASPA) bool { return a.Family != family })
	writeList(w, key, some, func(a rpki.ASPA) aspaJSON {
		return aspaJSON{a.Customer, append([]uint32{}, a.Providers...), labelsJSON{a.TA, a.Expires}}
	})
}

func writeList[T, J any](w *jsonWriter, key string, list []T, shape func(T) J) {
	w.printf("%s: [", key)
	separator := ""
	for _, payload := range list {
		line, err := json.Marshal(shape(payload))
		w.err = cmp.Or(w.err, err)
		w.printf("%s\n\t\t%s", separator, line)
		separator = ","
	}
	w.printf("\n\t]")
}
