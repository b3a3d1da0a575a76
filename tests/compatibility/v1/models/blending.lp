\ A blending plant buys up to three crudes. Two of them can only be had through one shared tank, so
\ the sulphur of what leaves that tank is a variable, and multiplies the flows. That makes the model
\ nonconvex. Each contract has a fixed fee, and the sweet crude comes in whole lots of 25 tonnes.

Maximize
 profit: 9 tank_to_regular + 9 direct_to_regular + 15 tank_to_premium + 15 direct_to_premium
       - 6 sour - 14 sweet - 10 medium
       - 60 buy_sour - 90 buy_sweet - 40 buy_medium

Subject To
 tank_mass:       sour + sweet - tank_to_regular - tank_to_premium = 0
 tank_sulphur:    3 sour + 0.8 sweet - [ sulphur * tank_to_regular + sulphur * tank_to_premium ] = 0
 direct_mass:     medium - direct_to_regular - direct_to_premium = 0

 \ Regular fuel may hold 2.5 % of sulphur, and premium 1.5 %. The medium crude has 2 %.
 regular_quality: - 2.5 tank_to_regular - 0.5 direct_to_regular + [ sulphur * tank_to_regular ] <= 0
 premium_quality: - 1.5 tank_to_premium + 0.5 direct_to_premium + [ sulphur * tank_to_premium ] <= 0
 regular_demand:  tank_to_regular + direct_to_regular <= 140
 premium_demand:  tank_to_premium + direct_to_premium <= 210

 sour_contract:   sour - 350 buy_sour <= 0
 sweet_contract:  sweet - 350 buy_sweet <= 0
 medium_contract: medium - 350 buy_medium <= 0
 whole_lots:      sweet - 25 lots = 0

Bounds
 0.8 <= sulphur <= 3

Generals
 lots

Binaries
 buy_sour buy_sweet buy_medium

End
