//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// EACH applies a macro to every place: its offset, and its two registers.
#define EACH(M) \
	M(0, Z14, Z15); M(128, Z16, Z17); M(256, Z18, Z19); \
	M(384, Z20, Z21); M(512, Z22, Z23); M(640, Z24, Z25); \
	M(768, Z26, Z27); M(896, Z28, Z29); M(1024, Z30, Z31)

#define LOAD(at, A, B) VMOVDQU64 at(DI), A; VMOVDQU64 (at+64)(DI), B
#define STORE(at, A, B) VMOVDQU64 A, at(DI); VMOVDQU64 B, (at+64)(DI)

// SINK leaves the lesser of a place and Z0, Z1 there, and carries the greater on.
#define SINK(at, A, B) \
	VPMAXUQ A, Z0, Z2; VPMINUQ A, Z0, A; VMOVDQA64 Z2, Z0; \
	VPMAXUQ B, Z1, Z3; VPMINUQ B, Z1, B; VMOVDQA64 Z3, Z1

#define START \
	MOVQ p+0(FP), DI; \
	MOVQ Podium_queries(DI), AX; \
	MOVQ (Podium_queries+8)(DI), R10; \
	SHLQ $3, R10; \
	MOVQ $(const_PodiumTags-1), DX; \
	VPBROADCASTQ DX, Z8

#define ADDSQUARES \
	VMULPD Z2, Z2, Z2; VMULPD Z3, Z3, Z3; \
	VADDPD Z2, Z0, Z0; VADDPD Z3, Z1, Z1

// func enter512(p *Podium, block []float64, n int, tag uint64)
TEXT ·enter512(SB), NOSPLIT, $0-48
	START
	MOVQ block_base+8(FP), BX
	MOVQ n+32(FP), CX
	MOVQ tag+40(FP), DX
	EACH(LOAD)

point:
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	XORQ SI, SI

coordinate:
	VBROADCASTSD (BX)(SI*1), Z4
	VSUBPD (AX)(SI*1), Z4, Z2
	VSUBPD 64(AX)(SI*1), Z4, Z3
	ADDSQUARES
	ADDQ $128, SI
	CMPQ SI, R10
	JLT coordinate

	VPBROADCASTQ DX, Z4
	VPTERNLOGQ $0xd8, Z8, Z4, Z0 // the tag replaces the key's lowest bits
	VPTERNLOGQ $0xd8, Z8, Z4, Z1
	EACH(SINK)
	ADDQ $8, BX
	INCQ DX
	DECQ CX
	JNZ point

	EACH(STORE)
	VZEROUPPER
	RET

// func reach512(p *Podium, boxes []float64, n int) uint64
TEXT ·reach512(SB), NOSPLIT, $0-48
	START
	VPANDNQ (128*(const_Places-1))(DI), Z8, Z6
	VPANDNQ (128*(const_Places-1)+64)(DI), Z8, Z7
	MOVQ n+32(FP), CX
	XORQ R8, R8

box:
	// Box CX is at byte 2·R10·(CX/16) + 8·(CX%16).
	DECQ CX
	MOVQ CX, BX
	SHRQ $4, BX
	IMULQ R10, BX
	MOVQ CX, DX
	ANDQ $15, DX
	LEAQ (BX)(DX*4), BX
	MOVQ boxes_base+8(FP), DX
	LEAQ (DX)(BX*2), BX
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	XORQ SI, SI

side:
	VBROADCASTSD (BX)(SI*2), Z4
	VBROADCASTSD 128(BX)(SI*2), Z5
	VMAXPD (AX)(SI*1), Z4, Z2
	VMAXPD 64(AX)(SI*1), Z4, Z3
	VMINPD Z5, Z2, Z2
	VMINPD Z5, Z3, Z3
	VSUBPD (AX)(SI*1), Z2, Z2
	VSUBPD 64(AX)(SI*1), Z3, Z3
	ADDSQUARES
	ADDQ $128, SI
	CMPQ SI, R10
	JLT side

	VPCMPUQ $1, Z6, Z0, K1
	VPCMPUQ $1, Z7, Z1, K2
	XORL DX, DX
	KORTESTB K1, K2
	SETNE DX
	LEAQ (DX)(R8*2), R8
	TESTQ CX, CX
	JNZ box

	VZEROUPPER
	MOVQ R8, ret+40(FP)
	RET
