//go:build !purego

#include "textflag.h"

// AVX-512 kernels. Z0 to Z1 hold a block's keys, Z4 the query's coordinate,
// Z5 a gap, Z12 zeros, Z13 the mask that clears a sign, and Z14 ones.

// Gaps between the query and the lanes at an offset from DX.
#define POINT(at) VSUBPD at(DX), Z4, Z5
#define BOX(at) VMAXPD at(DX), Z4, Z5; VMINPD (128+at)(DX), Z5, Z5; VSUBPD Z5, Z4, Z5
#define PRODUCT(at) VMULPD at(DX), Z4, Z5

// Folds of a gap into a key.
#define SUM(key) VADDPD Z5, key, key
#define SQUARE(key) VMULPD Z5, Z5, Z5; SUM(key)
#define SUMABS(key) VANDPD Z13, Z5, Z5; SUM(key)
#define MAXABS(key) VANDPD Z13, Z5, Z5; VMAXPD Z5, key, key
#define COUNT(key) VCMPPD $4, Z12, Z5, K1; VADDPD Z14, key, K1, key

#define CONSTANTS \
	VXORPD X12, X12, X12; \
	VPTERNLOGQ $0xff, Z13, Z13, Z13; \
	VPSRLQ $54, Z13, Z14; \
	VPSLLQ $52, Z14, Z14; \
	VPSRLQ $1, Z13, Z13

#define CLEAR \
	VXORPD X0, X0, X0; \
	VXORPD X1, X1, X1

#define STORE \
	VMOVUPD Z0, 0(DI); \
	VMOVUPD Z1, 64(DI)

// MASK leaves in R9 the lanes whose key is at most the limit in Z6.
#define MASK \
	VCMPPD $2, Z6, Z0, K1; \
	VCMPPD $2, Z6, Z1, K2; \
	KUNPCKBW K1, K2, K1; \
	KMOVW K1, R9

// SCAN is the body of a Scan, with the result in R8.
#define SCAN(GAP, FOLD, stride) \
	MOVQ query_base+0(FP), AX; \
	MOVQ query_len+8(FP), R10; \
	MOVQ columns_base+24(FP), DX; \
	MOVQ blocks+48(FP), BX; \
	VBROADCASTSD limit+56(FP), Z6; \
	MOVQ keys+64(FP), DI; \
	CONSTANTS; \
	XORQ R8, R8; \
	XORQ CX, CX; \
block: \
	CLEAR; \
	XORQ SI, SI; \
coordinate: \
	VBROADCASTSD (AX)(SI*8), Z4; \
	GAP(0); FOLD(Z0); \
	GAP(64); FOLD(Z1); \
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
	LOAD (at)(AX), Z4; \
	LOAD (at)(DX), Z5; \
	VMULPD Z6, Z4, Z4; \
	VMULPD Z7, Z5, Z5; \
	VSUBPD Z5, Z4, Z5

// ROW is the body of a row, with the result at DI.
#define ROW(LOAD, size, FOLD) \
	MOVQ a_base+0(FP), AX; \
	MOVQ a_len+8(FP), CX; \
	MOVQ b_base+24(FP), DX; \
	VBROADCASTSD scaleA+48(FP), Z6; \
	VBROADCASTSD scaleB+56(FP), Z7; \
	CONSTANTS; \
	CLEAR; \
next: \
	SCALED(LOAD, 0*size); FOLD(Z0); \
	SCALED(LOAD, 8*size); FOLD(Z1); \
	ADDQ $(16*size), AX; \
	ADDQ $(16*size), DX; \
	SUBQ $16, CX; \
	JGT next; \
	STORE; \
	VZEROUPPER

TEXT ·pointSquares512(SB), NOSPLIT, $0-80
	SCAN(POINT, SQUARE, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointAbs512(SB), NOSPLIT, $0-80
	SCAN(POINT, SUMABS, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointMax512(SB), NOSPLIT, $0-80
	SCAN(POINT, MAXABS, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·pointCount512(SB), NOSPLIT, $0-80
	SCAN(POINT, COUNT, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxSquares512(SB), NOSPLIT, $0-80
	SCAN(BOX, SQUARE, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxAbs512(SB), NOSPLIT, $0-80
	SCAN(BOX, SUMABS, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxMax512(SB), NOSPLIT, $0-80
	SCAN(BOX, MAXABS, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·boxCount512(SB), NOSPLIT, $0-80
	SCAN(BOX, COUNT, 256)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·products512(SB), NOSPLIT, $0-80
	SCAN(PRODUCT, SUM, 128)
	MOVQ R8, ret+72(FP)
	RET

TEXT ·singleSquares512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, SQUARE)
	RET

TEXT ·singleAbs512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, SUMABS)
	RET

TEXT ·singleMax512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, MAXABS)
	RET

TEXT ·singleCount512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VCVTPS2PD, 4, COUNT)
	RET

TEXT ·doubleSquares512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, SQUARE)
	RET

TEXT ·doubleAbs512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, SUMABS)
	RET

TEXT ·doubleMax512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, MAXABS)
	RET

TEXT ·doubleCount512(SB), NOSPLIT, $0-192
	LEAQ ret+64(FP), DI
	ROW(VMOVUPD, 8, COUNT)
	RET

TEXT ·codeDot512(SB), NOSPLIT, $0-52
	MOVQ query_base+0(FP), AX
	MOVQ query_len+8(FP), CX
	MOVQ code_base+24(FP), DX
	VPXOR X0, X0, X0

next:
	VPMOVSXBW (DX), Z1
	VPMADDWD (AX), Z1, Z1
	VPADDD Z1, Z0, Z0
	ADDQ $64, AX
	ADDQ $32, DX
	SUBQ $32, CX
	JGT next
	VEXTRACTI64X4 $1, Z0, Y1
	VPADDD Y1, Y0, Y0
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
