package rtr

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// publish replaces the export that StayRTR serves.
func publish(dir string, origin, provider int) {
	aspa := fmt.Sprintf(`[{"customer_asid": 64496, "providers": [%d]}]`, provider)
	text := fmt.Sprintf(`{"metadata": {"buildtime": %q}, "provider_authorizations": {"ipv4": %s, "ipv6": %[2]s},
		"roas": [{"asn": %d, "prefix": "192.0.2.0/24", "maxLength": 25}, {"asn": 64496, "prefix": "2001:db8::/32", "maxLength": 48}]}`,
		time.Now().UTC().Format(time.RFC3339), aspa, origin)
	must(0, os.WriteFile(filepath.Join(dir, "new"), []byte(text), 0o600))
	must(0, os.Rename(filepath.Join(dir, "new"), filepath.Join(dir, "vrps.json")))
}

// startStayRTR returns the directory from which it reads its export.
func startStayRTR(t *testing.T, args ...string) string {
	dir := t.TempDir()
	publish(dir, 1, 2)
	args = append([]string{"-cache", filepath.Join(dir, "vrps.json"), "-refresh", "1", "-metrics.addr", "127.0.0.1:0"}, args...)
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "stayrtr"), args...)
	must(0, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return dir
}

// await ignores failures to connect while StayRTR starts.
func await(t *testing.T, reports <-chan Report, want string) {
	t.Helper()
	for deadline := time.Now().Add(waitLimit); ; {
		got := nextReport(t, reports)
		if strings.HasPrefix(got, want) {
			return
		}
		notYet := strings.Contains(got, "connection refused") || strings.Contains(got, "no data") || got == "no change"
		if !notYet || time.Now().After(deadline) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
}

func TestStayRTR(t *testing.T) {
	for version := range 3 {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) {
			t.Parallel()
			want := func(origin, provider int) string {
				text := fmt.Sprintf("v%d [192.0.2.0/24-25 AS%d 2001:db8::/32-48 AS64496]", version, origin)
				if version < 2 {
					return text + " without ASPAs"
				}
				return text + fmt.Sprintf(" 64496/ipv4[%d] 64496/ipv6[%[1]d]", provider)
			}
			address := freeAddress()
			dir := startStayRTR(t, "-bind", address, "-protocol", fmt.Sprint(version))
			reports := follow(t, Config{Address: address})
			await(t, reports, want(1, 2))
			publish(dir, 3, 4)
			await(t, reports, want(3, 4))
		})
	}
}

func TestStayRTROverTLS(t *testing.T) {
	t.Parallel()
	// The test server of net/http has a certificate for 127.0.0.1.
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	pair, pemFile := donor.TLS.Certificates[0], filepath.Join(t.TempDir(), "pair.pem")
	must(0, os.WriteFile(pemFile, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})...), 0o600))
	roots := x509.NewCertPool()
	roots.AddCert(donor.Certificate())

	address := freeAddress()
	startStayRTR(t, "-bind", "127.0.0.1:0", "-tls.bind", address, "-tls.cert", pemFile, "-tls.key", pemFile)
	await(t, follow(t, Config{Address: address, TLS: &tls.Config{RootCAs: roots}}), "v2 [192.0.2.0/24-25 AS1")
	await(t, follow(t, Config{Address: address, TLS: &tls.Config{RootCAs: x509.NewCertPool()}}), "tls: failed to verify")
}
