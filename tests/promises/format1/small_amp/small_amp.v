/// sta-blackbox
(* blackbox *)
module small_amp (
    input wire inp,
    input wire inn,
    output wire out,
    input wire vref,
    inout wire ibias,
    inout wire vdd,
    inout wire vss
);
endmodule
