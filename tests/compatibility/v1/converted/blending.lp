Maximize
 obj: + 9 tank_to_regular + 9 direct_to_regular + 15 tank_to_premium + 15 direct_to_premium - 6 sour
   - 14 sweet - 10 medium - 60 buy_sour - 90 buy_sweet - 40 buy_medium
Subject To
 tank_mass: - 1 tank_to_regular - 1 tank_to_premium + 1 sour + 1 sweet = 0
 tank_sulphur: + 3 sour + 0.8 sweet + [ - 1 tank_to_regular * sulphur - 1 tank_to_premium * sulphur ]
   = 0
 direct_mass: - 1 direct_to_regular - 1 direct_to_premium + 1 medium = 0
 regular_quality: - 2.5 tank_to_regular - 0.5 direct_to_regular + [ + 1 tank_to_regular * sulphur ]
   <= 0
 premium_quality: - 1.5 tank_to_premium + 0.5 direct_to_premium + [ + 1 tank_to_premium * sulphur ]
   <= 0
 regular_demand: + 1 tank_to_regular + 1 direct_to_regular <= 140
 premium_demand: + 1 tank_to_premium + 1 direct_to_premium <= 210
 sour_contract: + 1 sour - 350 buy_sour <= 0
 sweet_contract: + 1 sweet - 350 buy_sweet <= 0
 medium_contract: + 1 medium - 350 buy_medium <= 0
 whole_lots: + 1 sweet - 25 lots = 0
Bounds
 0 <= tank_to_regular <= +inf
 0 <= direct_to_regular <= +inf
 0 <= tank_to_premium <= +inf
 0 <= direct_to_premium <= +inf
 0 <= sour <= +inf
 0 <= sweet <= +inf
 0 <= medium <= +inf
 0 <= buy_sour <= 1
 0 <= buy_sweet <= 1
 0 <= buy_medium <= 1
 0.8 <= sulphur <= 3
 0 <= lots <= +inf
Binaries
 buy_sour buy_sweet buy_medium
Generals
 lots
End
