//go:build !purego

#include "textflag.h"

// AVX2 kernels. Y0 to Y3 hold a block's keys, Y4 the query's coordinate,
// Y5 a gap, Y12 zeros, Y13 the mask that clears a sign, and Y14 ones.

// Gaps between the query and the lanes at an offset from DX.
#define POINT(at) VSUBPD at(DX), Y4, Y5
#define BOX(at) VMAXPD at(DX), Y4, Y5; VMINPD (128+at)(DX), Y5, Y5; VSUBPD Y5, Y4, Y5
#define PRODUCT(at) VMULPD at(DX), Y4, Y5

// Folds of a gap into a key.
#define SUM(key) VADDPD Y5, key, key
#define SQUARE(key) VMULPD Y5, Y5, Y5; SUM(key)
#define SUMABS(key) VANDPD Y13, Y5, Y5; SUM(key)
#define MAXABS(key) VANDPD Y13, Y5, Y5; VMAXPD Y5, key, key
#define COUNT(key) VCMPPD $4, Y12, Y5, Y5; VANDPD Y14, Y5, Y5; SUM(key)

#define CONSTANTS \
	VXORPD X12, X12, X12; \
	VPCMPEQQ Y13, Y13, Y13; \
	VPSRLQ $54, Y13, Y14; \
	VPSLLQ $52, Y14, Y14; \
	VPSRLQ $1, Y13, Y13

#define CLEAR \
	VXORPD X0, X0, X0; \
	VXORPD X1, X1, X1; \
	VXORPD X2, X2, X2; \
	VXORPD X3, X3, X3

#define STORE \
	VMOVUPD Y0, 0(DI); \
	VMOVUPD Y1, 32(DI); \
	VMOVUPD Y2, 64(DI); \
	VMOVUPD Y3, 96(DI)

// MASK leaves in R9 the lanes whose key is at most the limit in Y6.
#define MASK4(key) VCMPPD $2, Y6, key, key; VMOVMSKPD key, SI; SHLQ $4, R9; ORQ SI, R9
#define MASK XORQ R9, R9; MASK4(Y3); MASK4(Y2); MASK4(Y1); MASK4(Y0)

// SCAN is the body of a Scan, with the result in R8.
#define SCAN(GAP, FOLD, stride) \
	MOVQ query_base+0(FP), AX; \
	MOVQ query_len+8(FP), R10; \
	MOVQ columns_base+24(FP), DX; \
	MOVQ blocks+48(FP), BX; \
	VBROADCASTSD limit+56(FP), Y6; \
	MOVQ keys+64(FP), DI; \
	CONSTANTS; \
	XORQ R8, R8; \
	XORQ CX, CX; \
block: \
	CLEAR; \
	XORQ SI, SI; \
coordinate: \
	VBROADCASTSD (AX)(SI*8), Y4; \
	GAP(0); FOLD(Y0); \
	GAP(32); FOLD(Y1); \
	GAP(64); FOLD(Y2); \
	GAP(96); FOLD(Y3); \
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
	LOAD (at)(AX), Y4; \
	LOAD (at)(DX), Y5; \
	VMULPD Y6, Y4, Y4; \
	VMULPD Y7, Y5, Y5; \
	VSUBPD Y5, Y4, Y5

// ROW is the body of a row, with the result at DI.
#define ROW(LOAD, size, FOLD) \
	MOVQ a_base+0(FP), AX; \
	MOVQ a_len+8(FP), CX; \
	MOVQ b_base+24(FP), DX; \
	VBROADCASTSD scaleA+48(FP), Y6; \
	VBROADCASTSD scaleB+56(FP), Y7; \
	CONSTANTS; \
	CLEAR; \
next: \
	SCALED(LOAD, 0*size); FOLD(Y0); \
	SCALED(LOAD, 4*size); FOLD(Y1); \
	SCALED(LOAD, 8*size); FOLD(Y2); \
	SCALED(LOAD, 12*size); FOLD(Y3); \
	ADDQ $(16*size), AX; \
	ADDQ $(16*size), DX; \
	SUBQ $16, CX; \
	JGT next; \
	STORE; \
	VZEROUPPER

TEXT ·pointSquares256(SB), NOSPLIT, $0-80
	SCAN(POINT, SQUARE, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointAbs256(SB), NOSPLIT, $0-80
	SCAN(POINT, SUMABS, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointMax256(SB), NOSPLIT, $0-80
	SCAN(POINT, MAXABS, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointCount256(SB), NOSPLIT, $0-80
	SCAN(POINT, COUNT, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxSquares256(SB), NOSPLIT, $0-80
	SCAN(BOX, SQUARE, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxAbs256(SB), NOSPLIT, $0-80
	SCAN(BOX, SUMABS, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxMax256(SB), NOSPLIT, $0-80
	SCAN(BOX, MAXABS, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxCount256(SB), NOSPLIT, $0-80
	SCAN(BOX, COUNT, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·products256(SB), NOSPLIT, $0-80
	SCAN(PRODUCT, SUM, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·singleSquares256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, SQUARE)
	RET

TEXT ·singleAbs256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, SUMABS)
	RET

TEXT ·singleMax256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, MAXABS)
	RET

TEXT ·singleCount256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, COUNT)
	RET

TEXT ·doubleSquares256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, SQUARE)
	RET

TEXT ·doubleAbs256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, SUMABS)
	RET

TEXT ·doubleMax256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, MAXABS)
	RET

TEXT ·doubleCount256(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, COUNT)
	RET

TEXT ·codeDot256(SB), NOSPLIT, $0-52
	MOVQ query_base+0(FP), AX
	MOVQ query_len+8(FP), CX
	MOVQ code_base+24(FP), DX
	VPXOR X0, X0, X0

next:
	VPMOVSXBW (DX), Y1
	VPMOVSXBW 16(DX), Y2
	VPMADDWD (AX), Y1, Y1
	VPMADDWD 32(AX), Y2, Y2
	VPADDD Y2, Y1, Y1
	VPADDD Y1, Y0, Y0
	ADDQ $64, AX
	ADDQ $32, DX
	SUBQ $32, CX
	JGT next
	VEXTRACTI128 $1, Y0, X1
	VPADDD X1, X0, X0
	VPSHUFD $0x4e, X0, X1
	VPADDD X1, X0, X0
	VPSHUFD $0xb1, X0, X1
	VPADDD X1, X0, X0
	VMOVD X0, AX
	VZEROUPPER
	MOVL AX, ret+48(FP)
	RET
