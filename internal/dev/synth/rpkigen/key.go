package rpkigen

import (
	"crypto/sha1"
	"crypto/sha256"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"sync"
)

const (
	exponent      = 65537
	modulusBytes  = 256
	primesPerKey  = modulusBytes / 8
	primePoolSize = 128
)

// A key is a 2048-bit RSA key whose modulus is a product of 32 one-word primes.
// To a verifier it costs what any other does, but it is made, and signs, some
// forty times faster, so each of 50,000 objects can have its own. Anyone can factor it.
type key struct {
	modulus *big.Int
	factors [primesPerKey]factor
	info    []byte // SubjectPublicKeyInfo
	id      []byte
}

type factor struct {
	prime
	cofactor *big.Int // the modulus over p
	inverse  uint64   // of the cofactor, modulo p
}

type prime struct{ p, privateExponent uint64 }

// primePool holds the largest suitable primes below 2^64, so that any 32 of
// them multiply to exactly 2048 bits.
var primePool = sync.OnceValue(func() (pool []prime) {
	for p := ^uint64(0); len(pool) < primePoolSize; p -= 2 {
		if !new(big.Int).SetUint64(p).ProbablyPrime(0) {
			continue
		}
		if d := new(big.Int).ModInverse(big.NewInt(exponent), new(big.Int).SetUint64(p-1)); d != nil {
			pool = append(pool, prime{p, d.Uint64()})
		}
	}
	return pool
})

// newKey returns the key that belongs to a name.
func newKey(name string) *key {
	k := &key{modulus: big.NewInt(1)}
	picks := rand.New(rand.NewChaCha8(sha256.Sum256([]byte(name)))).Perm(primePoolSize)
	for i := range k.factors {
		k.factors[i].prime = primePool()[picks[i]]
		k.modulus.Mul(k.modulus, new(big.Int).SetUint64(k.factors[i].p))
	}
	for i := range k.factors {
		f := &k.factors[i]
		f.cofactor = new(big.Int).Div(k.modulus, new(big.Int).SetUint64(f.p))
		f.inverse = f.power(f.reduce(f.cofactor), f.p-2)
	}
	public := sequence(element(tagInteger, []byte{0}, k.modulus.Bytes()), integer(exponent))
	id := sha1.Sum(public)
	k.id = id[:]
	k.info = sequence(algorithm(oidRSA), bitString(public, 0))
	return k
}

// sign is RSASSA-PKCS1-v1_5 with SHA-256, by the Chinese remainder theorem.
func (k *key) sign(message []byte) []byte {
	digest := sha256.Sum256(message)
	info := sequence(algorithm(oidSHA256), octets(digest[:]))
	block := make([]byte, modulusBytes)
	block[1] = 1
	for i := 2; i < len(block)-len(info)-1; i++ {
		block[i] = 0xff
	}
	copy(block[len(block)-len(info):], info)

	m := new(big.Int).SetBytes(block)
	var sum, term, weight big.Int
	for _, f := range k.factors {
		weight.SetUint64(f.multiply(f.power(f.reduce(m), f.privateExponent), f.inverse))
		sum.Add(&sum, term.Mul(f.cofactor, &weight))
	}
	return sum.Mod(&sum, k.modulus).FillBytes(block)
}

func (f prime) reduce(n *big.Int) uint64 {
	var rest big.Int
	return rest.Mod(n, new(big.Int).SetUint64(f.p)).Uint64()
}

func (f prime) multiply(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	_, rest := bits.Div64(hi, lo, f.p)
	return rest
}

func (f prime) power(base, n uint64) uint64 {
	result := uint64(1)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			result = f.multiply(result, base)
		}
		base = f.multiply(base, base)
	}
	return result
}
