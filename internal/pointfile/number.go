package pointfile

import (
	"errors"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// notation is a way of writing numbers.
type notation struct {
	decimal byte // '.' or ','
	// stated is set when the user chose the decimal mark. Only then is the
	// other mark in "1,234" trusted to separate thousands.
	stated bool
}

// parse reads a trimmed cell. A number beyond the range of float64 comes back
// infinite, to be refused as such.
func (n notation) parse(s string) (float64, bool) {
	if n.decimal == '.' {
		if x, ok := parsePlain(s); ok {
			return x, true
		}
	}
	if s = n.normalize(s); s == "" {
		return 0, false
	}
	return parsePlain(s)
}

func parsePlain(s string) (float64, bool) {
	if x, ok := parseDecimal(s); ok {
		return x, true
	}
	x, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return x, errors.Is(err, strconv.ErrRange)
	}
	// Go's hexadecimal and underscored literals are not numbers in a table.
	return x, strings.IndexByte(s, '_') < 0 && !(len(s) > 3 && (s[1]|0x20 == 'x' || s[2]|0x20 == 'x'))
}

var powersOfFive = func() (p [28]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 5 * p[i-1]
	}
	return p
}()

// parseDecimal reads the commonest numbers, those of up to 19 digits with no
// exponent, faster than strconv and to the same bits.
func parseDecimal(s string) (float64, bool) {
	digits := strings.TrimPrefix(s, "-")
	if n := len(digits); n == 0 || n > len(powersOfFive) || digits == "." || n > 4 && digits[n-4] > '9' {
		return 0, false
	}
	var mantissa uint64
	decimals, hasPoint := 0, false
	for i := range len(digits) {
		if d := digits[i] - '0'; d <= 9 && mantissa < 1e18 {
			mantissa = mantissa*10 + uint64(d)
		} else if digits[i] == '.' && !hasPoint {
			decimals, hasPoint = len(digits)-1-i, true
		} else {
			return 0, false
		}
	}
	x := divideByPowerOfTen(mantissa, decimals)
	if len(digits) < len(s) {
		x = -x
	}
	return x, true
}

// divideByPowerOfTen returns m / 10^k, correctly rounded. It takes at least 62
// bits of m / 5^k by integer division and folds any remainder into the last,
// so the conversion to float64 is the only rounding; the rest is a power of two.
func divideByPowerOfTen(m uint64, k int) float64 {
	d := powersOfFive[k]
	mShift, dShift := bits.LeadingZeros64(m), bits.LeadingZeros64(d)
	q, remainder := bits.Div64(m<<mShift>>2, m<<mShift<<62, d<<dShift)
	if remainder != 0 {
		q |= 1
	}
	return float64(int64(q)) * math.Float64frombits(uint64(1023-62+dShift-mShift-k)<<52)
}

// normalize rewrites a number with a decimal point and no grouping. It returns
// "" if the marks are not where this notation allows them.
func (n notation) normalize(s string) string {
	if !isASCII(s) {
		s = strings.Map(plainRune, s)
	}
	whole, fraction, hasDecimal := strings.Cut(s, string(rune(n.decimal)))
	if i := strings.IndexAny(whole, ".,' "); i >= 0 {
		mark := whole[i : i+1]
		groups := strings.Split(whole, mark)
		lead := strings.TrimLeft(groups[0], "+-")
		couldBeDecimal := (mark == "." || mark == ",") && len(groups) == 2 && !hasDecimal
		if !isDigits(lead) || len(lead) > 3 || lead[0] == '0' || couldBeDecimal && !n.stated {
			return ""
		}
		for _, g := range groups[1:] {
			if len(g) != 3 || !isDigits(g) {
				return ""
			}
		}
		whole = strings.Join(groups, "")
	}
	if hasDecimal {
		return whole + "." + fraction
	}
	return whole
}

// plainRune maps typographic and full-width forms to ASCII.
func plainRune(r rune) rune {
	switch {
	case r == '\u2212':
		return '-'
	case r == '\u00a0' || r == '\u202f' || r == '\u2009':
		return ' '
	case r == '\u2019':
		return '\''
	case r >= '\uff01' && r <= '\uff5e':
		return r - '\uff01' + '!'
	}
	return r
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// isNumber reports whether a cell is a number in either notation.
func isNumber(s string) bool {
	if _, ok := (notation{'.', true}).parse(s); ok {
		return true
	}
	_, ok := notation{',', true}.parse(s)
	return ok
}

// isMissing reports whether a cell is empty, or one of the usual marks for no value.
func isMissing(s string) bool {
	if len(s) > 8 {
		return false
	}
	switch strings.ToLower(s) {
	case "", "na", "n/a", "null", "none", "-", "?", ".", `\n`, "<na>",
		"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}

// notANumber describes a cell that should have been a coordinate.
func notANumber(s string) (problem, hint string) {
	switch {
	case s == "":
		return "the coordinate is empty", columnsHint
	case isNumber(s):
		return excerpt(s) + " does not use the decimal mark of the other numbers", "set --decimal point or --decimal comma"
	}
	return excerpt(s) + " is not a number", columnsHint
}
