// The loops that AVX2 and AVX-512 share. The file that includes this names its
// registers: V4 holds the query's coordinate, V5 a gap, V6 and V7 the limit or
// the scales, and V13 the mask that clears a sign.

// Gaps between the query and the lanes at an offset from DX.
#define POINT(at) VSUBPD at(DX), V4, V5
#define BOX(at) VMAXPD at(DX), V4, V5; VMINPD (128+at)(DX), V5, V5; VSUBPD V5, V4, V5
#define PRODUCT(at) VMULPD at(DX), V4, V5

// Folds of a gap into a key.
#define SUM(key) VADDPD V5, key, key
#define SQUARE(key) VMULPD V5, V5, V5; SUM(key)
#define SUMABS(key) VANDPD V13, V5, V5; SUM(key)
#define MAXABS(key) VANDPD V13, V5, V5; VMAXPD V5, key, key

// SCAN is the body of a Scan, with the result in R8.
#define SCAN(GAP, FOLD, stride) \
	MOVQ query_base+0(FP), AX; \
	MOVQ query_len+8(FP), R10; \
	MOVQ columns_base+24(FP), DX; \
	MOVQ blocks+48(FP), BX; \
	VBROADCASTSD limit+56(FP), V6; \
	MOVQ keys+64(FP), DI; \
	CONSTANTS; \
	XORQ R8, R8; \
	XORQ CX, CX; \
block: \
	CLEAR; \
	XORQ SI, SI; \
coordinate: \
	VBROADCASTSD (AX)(SI*8), V4; \
	BLOCK_STEP(GAP, FOLD); \
	ADDQ $stride, DX; \
	INCQ SI; \
	CMPQ SI, R10; \
	JLT coordinate; \
	STORE; \
	MASK; \
	SHLQ CX, R9; \
	ORQ R9, R8; \
	ADDQ $16, CX; \
	ADDQ $128, DI; \
	DECQ BX; \
	JNZ block; \
	VZEROUPPER

#define SCALED(LOAD, at) \
	LOAD (at)(AX), V4; \
	LOAD (at)(DX), V5; \
	VMULPD V6, V4, V4; \
	VMULPD V7, V5, V5; \
	VSUBPD V5, V4, V5

// ROW is the body of a row, with the result at DI.
#define ROW(LOAD, size, FOLD) \
	MOVQ a_base+0(FP), AX; \
	MOVQ a_len+8(FP), CX; \
	MOVQ b_base+24(FP), DX; \
	VBROADCASTSD scaleA+48(FP), V6; \
	VBROADCASTSD scaleB+56(FP), V7; \
	CONSTANTS; \
	CLEAR; \
next: \
	ROW_STEP(LOAD, size, FOLD); \
	ADDQ $(16*size), AX; \
	ADDQ $(16*size), DX; \
	SUBQ $16, CX; \
	JGT next; \
	STORE; \
	VZEROUPPER
