package console

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestGuard(t *testing.T) {
	c := newConsole(t, nil, Options{Config: Config{Token: "sesame", Hosts: []string{"BGP.example.net"}}})
	basic := "Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:sesame"))
	for _, r := range []struct {
		method, host, authorization string
		want                        int
	}{
		{"GET", "localhost:8080", "Bearer sesame", http.StatusOK},
		{"GET", "[::1]:8080", basic, http.StatusOK},
		{"HEAD", "bgp.example.net.", "bearer sesame", http.StatusOK},
		{"GET", "other.example.net", "Bearer sesame", http.StatusForbidden},
		{"GET", "localhost.example.net", "Bearer sesame", http.StatusForbidden},
		{"GET", "127.0.0.1", "", http.StatusUnauthorized},
		{"GET", "127.0.0.1", "Bearer sesam", http.StatusUnauthorized},
		{"POST", "127.0.0.1", "Bearer sesame", http.StatusMethodNotAllowed},
	} {
		request, w := httptest.NewRequest(r.method, "/assets/console.css", nil), httptest.NewRecorder()
		request.Host = r.host
		request.Header.Set("Authorization", r.authorization)
		c.ServeHTTP(w, request)
		if policy := w.Header().Get("Content-Security-Policy"); w.Code != r.want || !strings.HasPrefix(policy, "default-src 'none'") {
			t.Errorf("%+v: status %d, policy %q", r, w.Code, policy)
		}
	}
}

func TestOnlyLoopbackIsOpenByDefault(t *testing.T) {
	for addr, loopback := range map[string]bool{
		"127.0.0.1:80": true, "127.8.8.8:0": true, "[::1]:80": true, "LOCALHOST:80": true,
		":80": false, "0.0.0.0:80": false, "[::]:80": false, "192.0.2.1:80": false, "bgp.example.net:80": false,
	} {
		if err := (Config{}).CheckListen(addr); (err == nil) != loopback {
			t.Errorf("%s: %v", addr, err)
		}
		for _, permissive := range []Config{{Token: "sesame"}, {AllowUnauthenticated: true}} {
			if err := permissive.CheckListen(addr); err != nil {
				t.Errorf("%s with %+v: %v", addr, permissive, err)
			}
		}
	}
}

func TestATokenThatCannotBeReadIsAnError(t *testing.T) {
	if _, err := New(Options{Config: Config{Token: "env:LEAKSCOPE_TEST_NO_SUCH_VARIABLE"}}); err == nil {
		t.Error("the console would have started without its token")
	}
}
