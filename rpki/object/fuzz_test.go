package object

import (
	"bytes"
	"os"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
)

// generated returns a good file of each kind, by name.
func generated(t testing.TB) map[string][]byte {
	site := &rpkigen.Site{Rsync: "rsync://rpki.example.net/repo/", Web: "https://rpki.example.net/", Dir: t.TempDir()}
	h := rpkigen.NewCurrent("test", site)
	checklist := rpkigen.AddExample(h).Checklist("192.0.2.0/24 AS64496", map[string][]byte{"a": nil, "": {1}})
	h.Root.TrustAnchorKeys("keys")
	h.Root.ASPAVersion0("v0", 64496, map[uint32]byte{64500: 1, 64501: 0})
	if err := h.Publish(); err != nil {
		t.Fatal(err)
	}
	tal, err := os.ReadFile(h.TAL)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{"test.tal": tal, "list.sig": checklist}
	for _, name := range []string{
		"test.cer", "test/keys.tak", "test/v0.asa", "registry/alpha.cer", "alpha/alpha.crl", "alpha/alpha.mft",
		"alpha/good.roa", "alpha/good.asa", "alpha/legacy.asa", "alpha/good.spl",
	} {
		files[name] = site.Get(name)
	}
	return files
}

// Every bit of a signed object is either signed or fixed by the profile.
func TestNoAlterationGoesUnnoticed(t *testing.T) {
	files := generated(t)
	issuer, _ := ParseCertificate(files["registry/alpha.cer"])
	roa := files["alpha/good.roa"]
	accepted := func(content []byte) bool {
		s, err := ParseSigned(content)
		return err == nil && s.Certificate.CheckIssuer(issuer) == nil
	}
	if !accepted(roa) {
		t.Fatal("the original is not accepted")
	}
	for i := range roa {
		altered := bytes.Clone(roa)
		altered[i] ^= 1 << (i % 8)
		if accepted(altered) || accepted(roa[:i]) {
			t.Errorf("a change or cut at byte %d is accepted", i)
		}
	}
}

func seed(f *testing.F) {
	for _, content := range generated(f) {
		f.Add(content)
	}
}

func FuzzTAL(f *testing.F) {
	seed(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		if tal, err := ParseTAL(bytes.NewReader(data)); err == nil && (len(tal.URIs) == 0 || tal.KeyID() == KeyID{}) {
			t.Errorf("accepted %+v", tal)
		}
	})
}

func FuzzCertificate(f *testing.F) {
	seed(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := ParseCertificate(data)
		text := c.Resources.String()
		if _, excess := c.Resources.Within(c.Resources); err == nil && (text == "" || !excess.IsEmpty()) {
			t.Errorf("accepted the resources %q, which lack %q of themselves", text, excess)
		}
	})
}

func FuzzCRL(f *testing.F) {
	seed(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		crl, _ := ParseCRL(data)
		for _, entry := range crl.Revoked {
			if _, revoked := crl.Revokes(entry.Serial); !revoked {
				t.Errorf("serial %s is listed, but not found", entry.Serial)
			}
		}
	})
}

func FuzzSigned(f *testing.F) {
	seed(f)
	f.Add([]byte{0x30, 0x80, 0x24, 0x80, 0x04, 0x01, 0xaa, 0x04, 0x81, 0x01, 0xbb, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := ParseSigned(data); err == nil && (s.Content == nil || s.Kind != Sniff(data)) {
			t.Errorf("accepted %+v", s)
		}
		if der, ok := berToDER(data); ok {
			if again, _ := berToDER(der); !bytes.Equal(again, der) {
				t.Errorf("%x becomes %x, and then %x", data, der, again)
			}
		}
	})
}

// FuzzContent reaches the payloads' decoders without the wrapper in the way.
func FuzzContent(f *testing.F) {
	files := generated(f)
	for name, content := range files {
		if kind := KindOf(name); kind != KindTAL && kind != KindCertificate && kind != KindCRL {
			d := newDecoder(content)
			info := d.sequence("")
			info.oid("")
			wrapped := info.enter(constructed0, "")
			data := wrapped.sequence("")
			data.uint32("")
			data.bytes(0x31, "")
			contentType, payload := data.encapsulated()
			f.Add(contentType[len(arcCT)], payload)
		}
	}
	f.Add(oidGhostbusters[len(arcCT)], []byte("BEGIN:VCARD\r\nVERSION:4.0\r\nFN:NOC\r\nEMAIL:noc@example.net\r\nEND:VCARD\r\n"))
	signed, _ := ParseSigned(files["alpha/good.roa"])
	f.Fuzz(func(t *testing.T, contentType byte, payload []byte) {
		d, s := newDecoder(payload), Signed{Certificate: signed.Certificate}
		s.readContent(d, oid(arcCT)+oid([]byte{contentType}))
		if roa, ok := s.Content.(*ROA); ok && d.err() == nil {
			for _, p := range roa.Prefixes {
				if p.Prefix != p.Prefix.Masked() || int(p.MaxLength) < p.Prefix.Bits() {
					t.Errorf("accepted %v", p)
				}
			}
		}
	})
}
